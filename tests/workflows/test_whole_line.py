"""A small marine line, modelled with density by the staggered scheme, which `Line` never uses."""

import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter

from slowness import InputError, ResultWarning, fwi, io, models, processing, waves
from slowness.grid import Grid
from slowness.survey import Traces, all_pairs
from slowness.velocity import VelocityModel
from slowness.workflows import Line, LineOptions, LineResult, LineStage, recovery
from slowness.workflows.arrivals import first_arrivals
from slowness.workflows.conditioning import condition

pytestmark = pytest.mark.filterwarnings("ignore:.*cells.*wavelength")
QUICK = LineOptions(max_frequency=6, iterations=2, max_shots=4, free_surface=False)


@pytest.fixture(scope="module")
def true():
    return models.under_sea(models.folded_basin(4500, 1400), 100)


def shot(true, n_shots=24, **scheme):
    line = [(x, 20.0) for x in range(25, 4500, 50)]
    wavelet = waves.ricker(6)
    shots = [waves.Shot((x, 20), line, wavelet, 2.8, 0.008) for x in np.linspace(99, 4400, n_shots)]
    coarse = true.resample(Grid(nx=225, nz=75, dx=20.0, dz=20.0))
    clean = waves.shot_gathers(coarse, shots, waves.Scheme(order=4, pml=15, **scheme))
    clean = processing.bandpass(clean, 3.5, 9, order=8)
    noise = np.random.default_rng(0).normal(0, 0.05 * clean.data.std(), clean.data.shape)
    return replace(clean, data=clean.data + noise)


@pytest.fixture(scope="module")
def traces(true):
    return shot(true)


@pytest.fixture(scope="module")
def result(traces):
    return Line(traces, LineOptions(max_frequency=9, iterations=16, max_shots=10)).run()


def test_gathers_alone_beat_the_smoothed_true_model(true, result):
    table, top = result.table(true, 1000), true.grid.z < 1000
    smooth = gaussian_filter(true.velocity, 200 / true.grid.dz, mode="nearest")
    assert table.error["fwi"] < 0.8 * fwi.model_error(smooth[top], true.velocity[top])
    assert table.error["fwi"] < table.error["stereo"] < table.error["trend"]
    assert table.waveform_misfit["fwi"] < 0.3 * table.waveform_misfit["trend"]
    summary = json.loads(json.dumps(result.summary, allow_nan=False))
    assert (summary["warnings"], summary["trend"]["free_surface"]) == ([], False)
    assert summary["conditioning"]["time_zero_s"] == pytest.approx(1.5 / 6, abs=0.02)


def test_the_image_has_the_true_reflectors(true, result):
    grid = result.model.grid
    impedance = np.log(true.resample(grid).velocity)
    reflectivity = gaussian_filter(impedance, (30 / grid.dz, 1), order=(3, 0))
    window = np.ix_((grid.z > 400) & (grid.z < 1100), (grid.x > 1000) & (grid.x < 3500))
    assert np.corrcoef(result.image[window].ravel(), -reflectivity[window].ravel())[0, 1] > 0.5


def test_a_stage_is_saved_whole_and_its_model_can_be_read(result, tmp_path):
    for name in ("slopes", "fwi"):
        result.stages[name].write(tmp_path / f"{name}.nc")
        stage = LineStage.read(tmp_path / f"{name}.nc")
        assert stage.summary == result.stages[name].summary
        assert stage.data.equals(result.stages[name].data)
    assert_allclose(io.read_model(tmp_path / "fwi.nc").velocity, result.model.velocity)


def test_a_stage_runs_alone_from_any_model(true, traces, result):
    line = Line(traces, LineOptions(max_frequency=9, free_surface=False))
    slow = replace(result.models["trend"], velocity=0.9 * result.models["trend"].velocity)
    stage = line.stereo(result.stages["slopes"].picks, slow)
    assert stage.model.sample(2250, 400) == pytest.approx(
        result.models["stereo"].sample(2250, 400), rel=0.04
    )
    assert line.stereo(None, 2000.0).summary["skipped"] == "no reflections were picked"


@pytest.mark.parametrize(
    ("before", "after", "used"),
    [
        ((0.6, 0.5), (0.4, 0.5), "trend"),
        ((0.6, 0.2), (0.6, 0.7), "trend"),
        ((0.6, 0.5), (0.55, 0.6), "stereo"),
        ((-0.1, 0.5), (None, 0.5), "stereo"),
    ],
)
def test_a_tomography_that_does_harm_is_passed_over(result, before, after, used):
    stages = {}
    for name, (semblance, misfit) in (("trend", before), ("stereo", after)):
        summary = {"semblance": semblance, "waveform_misfit": misfit, "warnings": []}
        stages[name] = replace(result.stages[name], summary=summary)
    assert_array_equal(LineResult(stages)._start.velocity, result.models[used].velocity)
    assert LineResult(stages).summary["stereo"].get("passed_over", False) == (used == "trend")


@pytest.mark.filterwarnings("ignore::slowness.ResultWarning")
def test_an_interrupted_line_resumes_to_the_same_model(traces, tmp_path, monkeypatch):
    few = traces.select(traces.sources[:, 0] < 2000)
    whole, real, calls = Line(few, QUICK).run(tmp_path / "whole"), fwi.invert, []
    for name in ("conditioning", "trend", "first_breaks", "slopes", "stereo"):
        (tmp_path / "part").mkdir(exist_ok=True)
        (tmp_path / f"part/{name}.nc").write_bytes((tmp_path / f"whole/{name}.nc").read_bytes())

    def interrupted(*arguments, **keywords):
        if len(calls) == 2:
            raise KeyboardInterrupt
        calls.append(real(*arguments, **keywords))
        return calls[-1]

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(fwi, "invert", interrupted)
        Line(few, QUICK).run(tmp_path / "part")
    assert (tmp_path / "part/fwi-1.npz").exists() and not (tmp_path / "part/fwi.nc").exists()
    computed = []
    resumed = Line(few, QUICK).run(tmp_path / "part", report=computed.append)
    assert [stage.name for stage in computed] == ["fwi", "migration"]
    assert_array_equal(resumed.model.velocity, whole.model.velocity)
    with pytest.raises(InputError, match="other data or options"):
        Line(few, replace(QUICK, iterations=3)).run(tmp_path / "part")


def test_a_free_surface_is_found(true):
    line = Line(shot(true, 8, free_surface=True), LineOptions(max_frequency=7))
    assert line.trend().summary["free_surface"] is True


def test_the_trend_and_the_first_arrivals_of_a_gradient():
    x = np.arange(0.0, 4001, 50)[:, None] * [1, 0]
    sources, receivers = all_pairs(x[::4], x)
    offsets, t = np.abs(receivers - sources)[:, :1], 0.008 * np.arange(400)

    def time(distance, z):
        return np.arccosh(1 + 0.64 * (distance**2 + z**2) / (3200 * (1600 + 0.8 * z))) / 0.8

    data = 20 / np.sqrt(offsets + 50) * waves.ricker_at(t - 0.2 - time(offsets, 0), 8.0)
    for z in range(500, 2600, 400):
        data += 0.1 * waves.ricker_at(t - 0.2 - 2 * time(offsets / 2, z), 8.0) * (offsets < 2 * z)
    traces, options = Traces(data, 0.008, 0.0, sources, receivers), LineOptions(max_frequency=16)
    picks = first_arrivals(condition(traces, options))
    assert np.quantile(np.abs(picks.times - time(picks.distances, 0)), 0.9) < 0.01
    depths = np.array([300, 800, 1300])
    found = Line(traces, options)._trend[1].sample(2000, depths)
    assert_allclose(found, 1600 + 0.8 * depths, rtol=0.06)


def test_a_muted_direct_wave_gives_a_warning_and_no_first_breaks(traces):
    muted = processing.mute(traces, before=2 * traces.half_offsets / 1500 + 0.7, taper=0.1)
    with pytest.warns(ResultWarning, match="no direct wave.*and time_zero"):
        stages = Line(muted, QUICK).run(until="first_breaks").stages
    assert stages["first_breaks"].summary["skipped"] == "the records have no direct wave"


def test_what_is_no_line_is_refused(traces):
    with pytest.raises(InputError, match="signal begins at"):
        Line(traces, LineOptions(max_frequency=2))
    with pytest.raises(InputError, match="depth is in m"):
        Line(traces, LineOptions(depth=2.5)).trend()
    with pytest.raises(InputError, match="along the surface"):
        Line(replace(traces, receivers=traces.receivers @ [[1, 0.5], [0, 1]]))
    with pytest.raises(InputError, match="until"):
        Line(traces).run(until="image")


def test_recovery_follows_the_response_of_a_smoothing():
    grid = Grid(nx=30, nz=256, dx=10.0, dz=10.0)
    rough = np.random.default_rng(0).normal(0, 0.05, grid.shape)
    true, smooth = (
        VelocityModel(grid, 2000 * np.exp(own)) for own in (rough, gaussian_filter(rough, (4, 0)))
    )
    found = recovery(smooth, true)
    response = np.exp(-((2 * np.pi * 40 / found.index) ** 2) / 2)
    assert_allclose(found, 1 - (1 - response) ** 2, atol=0.03)
