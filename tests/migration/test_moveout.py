"""The residual moveout measures the error of the velocity, and knows when it cannot."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter

from slowness import InputError, ResultWarning, waves
from slowness.grid import Grid
from slowness.migration import MigrationOptions, migrate, scan_moveout
from slowness.models import faulted_reservoir
from slowness.velocity import VelocityModel

pytestmark = pytest.mark.filterwarnings("ignore::slowness.ResultWarning")
COARSE = MigrationOptions(cell_size=15.0)


@pytest.mark.parametrize("gamma", [0.85, 0.987, 1.0, 1.044])
def test_the_scan_finds_al_yahyas_curve_below_any_datum(gamma):
    z, offset = np.arange(-300.0, 1500, 10), np.arange(100.0, 1700, 100)
    depth = np.sqrt(1000**2 + (gamma**2 - 1) * (offset[:, None] / 2) ** 2) - 250
    values = waves.ricker_at(z - depth, 0.01) * np.linspace(1, 0.3, 16)[:, None]
    gathers = xr.DataArray([values], {"x": [5.0], "offset": offset, "z": z})
    found = scan_moveout(gathers.assign_coords(surface=("x", [-250.0])))
    assert found.mean == pytest.approx(gamma - 1, abs=0.002) and found.best_semblance > 0.98
    assert found.picks.z[found.picks.weight.idxmax()] == pytest.approx(750, abs=10)
    with pytest.raises(InputError, match="coordinates x, offset and z"):
        scan_moveout(gathers.isel(x=0))


def test_it_grows_with_the_error_of_the_velocity_and_has_its_sign(earth, reflections):
    errors = np.array([-0.1, -0.03, 0, 0.03, 0.1])
    results = [migrate(reflections, earth.model(1 + error), COARSE) for error in errors]
    rms, semblance = np.array([(r.residual_moveout, r.semblance) for r in results]).T
    assert (np.sign(np.diff(rms)) == [-1, -1, 1, 1]).all()
    assert (np.sign(np.diff(semblance)) == [1, 1, -1, -1]).all()
    np.testing.assert_allclose([r.moveout.mean for r in results], errors, atol=0.02)
    words = [r.summary["assessment"] for r in results]
    assert words == ["too slow", "too slow", "flat", "too fast", "too fast"]
    assert "too fast by about 10%" in results[-1].summary["warnings"][0]


def test_errors_of_both_signs_do_not_cancel(earth):
    model = earth.model()
    tilted = replace(model, velocity=model.velocity * (1 + 0.1 * np.tanh(model.grid.x / 200 - 6)))
    summary = migrate(earth.traces([(500.0, 0.0)]), tilted, COARSE).summary
    assert summary["assessment"] == "mixed" and "both ways" in summary["warnings"][0]


def test_it_ranks_models_of_a_faulted_earth_from_finite_difference_data():
    fine = faulted_reservoir().true_model
    _, width, depth, _ = fine.grid.extent
    grid = Grid.around([(0, 0), (width, depth)], 25.0)
    truth = VelocityModel(fine.grid, fine.velocity).resample(grid)
    line = np.c_[grid.x, 0 * grid.x]
    shots = [
        waves.Shot(at, line[np.abs(grid.x - at[0]) < 1600], waves.ricker(7.5), 2.0, 0.008)
        for at in line[3::8]
    ]
    traces = waves.shot_gathers(truth, shots, waves.Scheme(order=8, pml=12))
    smooth = 1 / gaussian_filter(1 / truth.velocity, 3, mode="nearest")
    gradient = np.polyval(np.polyfit(grid.z, smooth.mean(axis=1), 1), grid.z)[:, None] + 0 * grid.x
    models = smooth, gradient, 0.9 * smooth, 1.1 * smooth, truth.velocity[0].mean()
    options = MigrationOptions(cell_size=20.0, max_frequency=18.0)
    best, *others = (
        migrate(traces, VelocityModel(grid, own), options).residual_moveout for own in models
    )
    assert best < 0.025 and best < min(others) and 3 * best < min(others[1:])


@pytest.mark.parametrize("spacing", [25.0, 200.0])
def test_noise_is_not_flat(earth, spacing):
    traces = earth.traces(ends=earth.line(offsets=np.arange(0, 1000, spacing)))
    noise = replace(traces, data=np.random.default_rng(0).normal(size=traces.data.shape))
    with pytest.warns(ResultWarning, match="no coherent events"):
        result = migrate(noise, earth.model(), MigrationOptions(max_frequency=20.0))
    assert result.residual_moveout > 0.1 and abs(result.semblance) < 0.05
    assert result.summary["assessment"] == "unknown"


@pytest.mark.parametrize("offsets", [[0.0], [600.0], [0.0, 600.0], [0.0, 30.0, 60.0, 90.0]])
def test_too_few_offsets_give_an_image_and_no_measure(earth, offsets):
    traces = earth.traces(ends=earth.line(np.arange(0.0, 2400, 25), np.array(offsets)))
    with pytest.warns(ResultWarning, match="could not be measured"):
        result = migrate(traces, earth.model(), COARSE)
    summary = json.loads(json.dumps(result.summary, allow_nan=False))
    assert summary["residual_moveout"] is None and summary["semblance"] is None
    assert earth.peaks(result, earth.planes[1])[0] < 1 / 40 and result.advice()


def test_a_stray_offset_and_a_gap_in_the_line_spoil_nothing(earth):
    shots = np.setdiff1d(np.arange(100.0, 2400, 50), [1100, 1150])
    ends = earth.line(shots, np.arange(250.0, 1200, 25))
    traces = earth.traces(ends=[np.vstack([own, [(100, 0)]]) for own in ends])
    result = migrate(traces, earth.model(0.93), COARSE)
    assert result.moveout.mean == pytest.approx(-0.07, abs=0.02)
    assert result.summary["time_zero_from"] == "headers"  # and not from the flank of a reflection
