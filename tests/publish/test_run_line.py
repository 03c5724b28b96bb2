import json

import pytest

from slowness.cli import main
from slowness.io import read_model, read_result, read_slope_picks, write_traces
from slowness.models.line import example_gathers
from slowness.workflows import LineStage
from slowness.workflows.stage import STAGES


@pytest.fixture(scope="module")
def shots(tmp_path_factory):
    write_traces(path := tmp_path_factory.mktemp("line") / "shots.sgy", example_gathers())
    return str(path)


def test_slopes_writes_the_input_of_stereo(shots, tmp_path):
    assert main(["run", "slopes", shots, "-o", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    picks = read_slope_picks(tmp_path / "picks.csv")
    assert len(picks) == summary["n_picks"] > 100 and (picks.time_errors > 0).all()
    assert summary["time_zero_s"] == pytest.approx(1.5 / 5.6, abs=0.015)
    assert not (tmp_path / "result.nc").exists()
    assert (tmp_path / "report.html").read_text().count("data:image/png") == 2


def test_line_tells_its_cost_first_and_saves_every_stage(shots, tmp_path, capsys):
    quick = ["-p", "max_frequency", "6", "-p", "iterations", "2", "-p", "max_shots", "4"]
    assert main(["run", "line", shots, *quick, "-o", str(tmp_path)]) == 0
    said = capsys.readouterr()
    assert said.out.startswith("The line will need about")
    assert "Stage 7 of 7" in said.out + said.err
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert list(summary) == ["method", *STAGES, "warnings"]
    for name in STAGES:
        assert LineStage.read(tmp_path / f"{name}.nc").summary.items() <= summary[name].items()
    result = read_result(tmp_path / "result.nc")
    assert result.velocity.dims == result.image.dims == ("z", "x")
    assert read_model(tmp_path / "result.nc").sample(2250, 600) == pytest.approx(2200, rel=0.15)
    assert not (tmp_path / "checkpoint").exists()


@pytest.mark.parametrize(
    ("method", "name", "value"), [("line", "max_frequency", "1"), ("slopes", "max_angle_deg", "95")]
)
def test_a_mistake_is_one_line_and_writes_nothing(shots, tmp_path, capsys, method, name, value):
    assert main(["run", method, shots, "-p", name, value, "-o", str(tmp_path / "out")]) == 2
    assert name in (said := capsys.readouterr().err) and said.count("\n") == 1
    assert not (tmp_path / "out").exists()
