import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from slowness import InputError
from slowness.io import read_picks, write_picks
from slowness.survey import Picks

CLEAN = "sx,sz,rx,rz,t\n0,1.5,20,2.5,0.01\n0,3,20,4,0.0125\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="picks.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_picks(tmp_path / name, **options)

    return write_and_read


def assert_clean(picks):
    assert_allclose(picks.sources, [[0, 1.5], [0, 3]])
    assert_allclose(picks.receivers, [[20, 2.5], [20, 4]])
    assert_allclose(picks.times, [0.01, 0.0125])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   ").replace(".", ","),
        CLEAN.replace(",", ", "),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\r\n"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        ("Arrenæs, line 2\n\n" + CLEAN).encode("cp1252"),
        "# " + CLEAN,
        CLEAN.replace("0.01\n", "1.0D-2\n# a note\n,,,,\n"),
        "T (ms),RX [cm],Receiver Depth,Source_X,sz_m,ok\n10,2000,2.5,0,1.5,y\n12.5,2000,4,0,3,\n",
        "sx sz rx rz t (ms)\n0 1.5 20 2.5 10\n0 3 20 4 12.5\n",
        "sx,sz,rx,rz,t\nm,m,m,m,ms\n0,1.5,20,2.5,10\n0,3,20,4,12.5\n",
        "sx,sz,rx,rz,t_ms\nm,m,m,m,ms\n0,1.5,20,2.5,10\n0,3,20,4,12.5\n",
        CLEAN + "Total,4.5,40,6.5,0.0225\n",
        CLEAN + "END OF FILE\n",
        CLEAN.replace("0.01\n", "0.01  # weak\n" + CLEAN[:14]),
        "Line 3 of 12 shot 5 6 2024\n" + CLEAN,
        "# columns: " + CLEAN.replace(",", " "),
        "# sx sz rx rz t" + CLEAN[13:],
        CLEAN.replace("t\n", "t\n-----------\n"),
        'sx,sz,rx,rz,"t\n(ms)",note\n0,1.5,20,2.5,10,"a\nb"\n0,3,20,4,12.5\n',
        'sx,sz,rx,rz,t,note\n0,1.5,20,2.5,0.01,"\n0,3,20,4,0.0125,"\n',
        "sx,sz,rx,rz,t,by\nmetres,m,m,m,milliseconds,name\n0,1.5,20,2.5,10,A\n0,3,20,4,12.5,B\n",
        "Source X  Source Z  rx  rz  Time ms\n0 1.5 20 2.5 10\n0 3 20 4 12.5\n",
        "sx;sz;rx;rz;t_ms\n0;1,500;20;2,500;10,000\n0,000;3;20;4;12,500\n",
        'sx,sz,rx,rz,t_us\n0,1.5,20,2.5,"10,000"\n0,3,20,4,"12,500"\n',
        "sx;sz;rx;rz;t_us\n0;1,5;20;2,5;10.000\n0;3;20;4;12.500,0\n",
        "sx;sz;rx;rz;t_ns\n0;1,5;20;2,5;10 000 000\n0;3;20;4;12'500'000\n",
        "sx,source_elevation,rx,gelev (m),t\n0,-1.5,20,-2.5,0.01\n0,-3,20,-4,0.0125\n",
        "sx,sz,selev,rx,rz,t\n0,1.5,9,20,2.5,0.01\n0,3,9,20,4,0.0125\n",
        "  sx sz rx rz t\n0 0 1.5 20 2.5 0.01\n1 0 3 20 4 0.0125\n",
        ",sx,sz,rx,rz,t\n0,0,1.5,20,2.5,0.01\n1,0,3,20,4,0.0125\n",
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(read, content):
    assert_clean(read(content))


def test_a_unit_in_a_name_beats_the_parameter_and_errors_follow_the_times(read):
    picks = read("sx_ft,sz,rx,rz,t_ms,error\n10,1,2,3,4,0.5\n", time_unit="ns", length_unit="km")
    assert_allclose(picks.sources, [[3.048, 1000]])
    assert_allclose([picks.times, picks.errors], [[4e-3], [5e-4]])


def test_columns_name_a_file_with_no_header(read):
    assert_clean(read("9 0 1.5 20 2.5 10\n9 0 3 20 4 12.5\n", columns="_,sx,sz,rx,rz,t_ms"))


def test_missing_picks_are_dropped_and_counted_and_repeats_kept(read):
    picks = read(CLEAN + "0,3,20,5,\n0,3,20,6,NaN\n0,3,20,7,-999\n0,3,20,4,0.013\n")
    assert (picks.times.tolist(), picks.n_dropped) == ([0.01, 0.0125, 0.013], 3)


def test_gaps_in_the_first_row_and_in_aligned_columns_are_counted(read):
    aligned = "sx   sz  rx   rz       t  n\n 0  1.5  20  2.5    0.01  1\n"
    picks = read(aligned + " 0    2  20    3          2\n 0    3  20    4  0.0125  3\n")
    assert_clean(picks)
    assert picks.n_dropped == 1
    assert read(CLEAN.replace("t\n", "t\n0,NaN,20,NaN,NaN\n")).n_dropped == 1
    assert read(CLEAN.replace("t\n", "t\n0,1,20,2\n").replace(",", "\t")).n_dropped == 1


def test_a_mark_before_three_digits(read):
    text = "sx;sz;rx;rz;t_ms\n0;1;20;2;12,345\n"
    assert_allclose(read(text).times, 0.012345)
    with pytest.raises(InputError, match="set decimal"):
        read(text.replace(";", "\t"))
    assert_allclose(read(text.replace(";", "\t"), decimal="comma").times, 0.012345)
    assert_allclose(read(text.replace(";", "\t"), decimal="point").times, 12.345)


def test_negative_depths(read):
    text = "sx,sz,rx,rz,t\n0,-1.5,20,-2.5,0.01\n0,-3,20,-4,0.0125\n"
    assert_clean(read(text, vertical="elevation"))
    assert read(text).sources[0, 1] == -1.5
    with pytest.raises(InputError, match="set vertical to elevation"):
        read(text, vertical=None)


def test_xlsx(tmp_path):
    book, file = openpyxl.Workbook(), tmp_path / "picks.xlsx"
    book.active.append(["Notes on the survey"])
    sheet = book.create_sheet("Day 1")
    rows = [["Wells A and B"], [], [None, "SX", "SZ", "RX", "RZ", "t\n(ms)", "note"]]
    rows += [[None, 0, 1.5, 20, 2.5, 10, 'a "b'], [None, 0, 2, 20, 3], [None, 0, "3", 20, 4, 12.5]]
    for row in rows:
        sheet.append(row)
    book.save(file)
    assert_clean(read_picks(file))
    assert read_picks(file).n_dropped == 1
    book.copy_worksheet(sheet)["C6"] = "deep"
    book.save(file)
    with pytest.raises(InputError, match="'Day 1', 'Day 1 Copy' could each be the table"):
        read_picks(file)
    sheet.sheet_state = "hidden"
    book.save(file)
    with pytest.raises(InputError, match="line 6: 'deep' is not a number"):
        read_picks(file)


def test_a_table_over_the_limits_is_refused(read, tmp_path):
    with pytest.raises(InputError, match="at most 2,000,000 lines"):
        read(CLEAN + "\n" * 2_000_000)
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(500_000_001)
    with pytest.raises(InputError, match="at most 500 MB"):
        read_picks(tmp_path / "large.csv")


GSLIB = "A title\n5\nSx\nSy\nSz\nRx\nRy\n 0 1.5 20 2.5 10 \n 0 3 20 4 12.5 \n"


def test_a_spreadsheets_error_in_the_first_column_is_no_comment(read):
    assert read("t,sx,sz,rx,rz\n0.01,0,1,2,3\n#DIV/0!,0,1,2,4\n").n_dropped == 1


def test_gslib(read):
    assert_clean(read(GSLIB, "a.eas", columns="sx,sz,rx,rz,t", time_unit="ms"))
    with pytest.raises(InputError, match=r"no column rz, t among Sx.*set columns"):
        read(GSLIB, "a.eas")


SGT = "4 # sensors\n#x y\n0 -1.5\n0 -3\n20 -2.5\n20 -4\n2\n#s g t\n1 3 0.01\n2 4 0.0125\n"


@pytest.mark.parametrize(
    "content",
    [
        SGT,
        "4\n# x y z\n0 -1.5 0\n0 -3 0\n20 -2.5 0\n20 -4 0\n3\n# g s err t valid\n"
        "3 1 0 0.01 1\n4 2 0 0.0125 1\n4 1 0 0.5 0\n0\n",
        "4\n# x y z\n0 0 -1.5\n0 0 -3\n20 0 -2.5\n20 0 -4\n2\n#s g t/ms\n1 3 10\n2 4 12.5\n",
    ],
)
def test_pygimli_with_its_upward_axis(read, content):
    picks = read(content, "a.sgt")
    assert_clean(picks)
    assert picks.errors is None and picks.source_y is None


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        ("", "a.csv", "is empty"),
        ("sx,sz,rx,rz,t\n", "a.csv", "no rows of numbers below the header"),
        (b"\xd0\xcf\x11\xe0\0\0", "a.xls", "save it as .xlsx"),
        (b"\1\2\3\4\0\5", "a.bin", "not a text file"),
        (CLEAN + "0,-999,20,4,0.01\n", "a.csv", "line 4: sz cannot be -999"),
        (CLEAN.replace("t\n", "t\nm,m,m,m,min\n"), "a.csv", r"unit of 't \(min\)'"),
        (CLEAN.replace("rz", "gelev"), "a.csv", "both as elevations"),
        ("sx;sz;rx;rz;t\n0;1.200;20;1.250;12\n", "a.csv", "decimals or thousands"),
        ("sx;sz;rx;rz;t\n0;1.5;20;2;0,5\n", "a.csv", "'0,5' is not a number with '.'"),
        ("sx sz rx rz t\n0 1 20 2 0.01\n0 1 20 2\n", "a.txt", "line 3 .* cut short"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00", "a.xlsx", "cut short"),
        (CLEAN.partition("\n")[2], "a.csv", "no header"),
        (CLEAN + "0,3,20,x,0.01\n", "a.csv", "line 4: 'x' is not a number"),
        (CLEAN[:14] + "0,3,20,4,0.0125\n" * 12 + "0,3,20,5,0.01", "a.csv", "cut short within"),
        (CLEAN + "0,3,20", "a.csv", "line 4 has 3 values"),
        (CLEAN + "0,,20,4,0.01\n", "a.csv", "line 4: sz is missing"),
        (CLEAN + "0,3,20,4,0\n", "a.csv", "line 4: t cannot be 0"),
        (CLEAN.replace(",t", ",t (min)"), "a.csv", "unit"),
        (CLEAN.replace("rz", "sz"), "a.csv", "both mean sz"),
        ("sx;sz;rx;rz;t\n0;1,200;20;1,250;12\n", "a.csv", "decimals or thousands"),
        (SGT.replace("2 4 0", "2 5 0"), "a.sgt", "line 10: sensors are numbered from 1 to 4"),
        (SGT.rpartition("2 4")[0], "a.sgt", "ends after 1 of its 2 picks"),
        (GSLIB.replace("\n5\n", "\n4\n"), "a.eas", "4 columns"),
    ],
)
def test_a_bad_file_gets_its_name_and_the_cause(read, content, name, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        read(content, name)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"columns": "sx,sz,rx,rz"}, "4 column names for 5"),
        ({"columns": "sx,sz,rx,rz,tm"}, "'tm'"),
        ({"time_unit": "minutes"}, "time_unit"),
    ],
)
def test_a_bad_option_is_named(read, options, cause):
    with pytest.raises(InputError, match=cause):
        read(CLEAN, **options)


def test_written_picks_come_back(tmp_path):
    values = np.random.default_rng(0).uniform(1, 2, (8, 5))
    picks = Picks(values[:2].T, values[2:4].T, *values[4:])
    write_picks(tmp_path / "p.csv", picks)
    again = read_picks(tmp_path / "p.csv")
    for name in ("sources", "receivers", "times", "errors", "source_y", "receiver_y"):
        assert_allclose(getattr(again, name), getattr(picks, name), rtol=1e-11)
