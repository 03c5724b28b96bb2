"""The standard deviations of single picks of time and slope."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from slowness import InputError
from slowness.io import read_slope_picks, write_slope_picks
from slowness.survey import SlopePicks

PLAIN = SlopePicks([[0, 0], [50, 0]], [[900, 0], [800, 0]], -2e-4, 1e-4, [0.84, 0.8])
STATED = replace(PLAIN, time_errors=[1e-3, 3e-3], receiver_slope_errors=4e-6)


def test_errors_follow_their_picks_into_a_file_and_back(tmp_path):
    write_slope_picks(tmp_path / "a.csv", (PLAIN + STATED + PLAIN).select([3, 0, 2, 5]))
    picks = read_slope_picks(tmp_path / "a.csv")
    assert_allclose(picks.time_errors, [3e-3, np.nan, 1e-3, np.nan])
    assert_allclose(picks.receiver_slope_errors, [4e-6, np.nan, 4e-6, np.nan])
    assert picks.source_slope_errors is None
    write_slope_picks(tmp_path / "b.csv", PLAIN + PLAIN)
    assert "error" not in (tmp_path / "b.csv").read_text()


def test_an_error_has_the_unit_of_its_datum_unless_it_names_one(tmp_path):
    header = "sx,sz,rx,rz,ps,pr (ms/m),t_ms,t_error,ps_error,pr_error [us/m]\n"
    (tmp_path / "a.csv").write_text(header + "0,0,900,0,-200,0.1,840,2,7,5\n")
    picks = read_slope_picks(tmp_path / "a.csv", slope_unit="us/m")
    found = picks.time_errors, picks.source_slope_errors, picks.receiver_slope_errors
    assert_allclose(np.ravel(found), [2e-3, 7e-6, 5e-6])
    (tmp_path / "a.csv").write_text(header + "0,0,900,0,-200,0.1,840,0,7,5\n")
    with pytest.raises(InputError, match="line 2: t_error cannot be 0"):
        read_slope_picks(tmp_path / "a.csv")


@pytest.mark.parametrize("errors", [0, [1e-3, -1e-3], np.inf, [1e-3] * 3])
def test_impossible_errors_are_refused(errors):
    with pytest.raises(InputError, match="time_errors"):
        replace(PLAIN, time_errors=errors)
