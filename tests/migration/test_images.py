"""Reflectors are where they belong, with a positive peak of zero phase."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import hilbert

from slowness import ResultWarning, waves
from slowness.grid import Grid
from slowness.migration import MigrationOptions, migrate
from slowness.survey import Traces
from slowness.velocity import VelocityModel

# A quarter of a wavelength is what an image must meet. These are far inside it.
WAVELENGTHS, DEGREES = 1 / 40, 15
pytestmark = pytest.mark.filterwarnings("error::slowness.ResultWarning")


def assert_in_place(earth, result, planes=None):
    for plane in planes or earth.planes:
        error, phase = earth.peaks(result, plane)
        assert error < WAVELENGTHS and phase < DEGREES


@pytest.mark.parametrize("method", ["kirchhoff", "rtm"])
@pytest.mark.parametrize("point_sources", [False, True])
def test_level_and_dipping_reflectors_in_a_gradient(earth, method, point_sources):
    options = MigrationOptions(method=method, point_sources=point_sources, cell_size=15.0)
    result = migrate(earth.traces(point_sources=point_sources), earth.model(), options)
    assert_in_place(earth, result)
    assert result.summary["time_zero_from"] == "headers" and result.summary["assessment"] == "flat"


@pytest.mark.filterwarnings("ignore::slowness.ResultWarning")
def test_a_dip_of_fifty_degrees(earth):
    plane, ends = (900.0, 50.0), earth.line(np.arange(100.0, 2400, 50), np.arange(-400.0, 401, 25))
    result = migrate(earth.traces([plane], ends), earth.model(), MigrationOptions(cell_size=15.0))
    assert earth.peaks(result, plane, (850, 950, 1050))[0] < WAVELENGTHS


def test_sensors_on_hills_and_shots_in_holes(earth):
    sources, receivers = earth.line(ground=lambda x: 40 + 30 * np.sin(x / 150))
    traces = earth.traces(ends=(sources + np.array([0, 15]), receivers))
    assert_in_place(earth, migrate(traces, earth.model(), MigrationOptions(cell_size=15.0)))


@pytest.mark.parametrize("point_sources", [False, True])
def test_the_direct_wave_gives_the_delay_and_the_phase(earth, point_sources):
    traces = earth.traces(direct=True, delay=0.11, point_sources=point_sources)
    rotated = replace(traces, data=1e-20 * (hilbert(traces.data) * np.exp(2j)).real)
    kept = rotated.data.copy()
    options = MigrationOptions(point_sources=point_sources, cell_size=15.0)
    result = migrate(rotated, earth.model(), options)
    assert_in_place(earth, result)
    assert result.summary["time_zero_s"] == pytest.approx(0.11, abs=0.002)
    assert np.abs(result.image[result.grid.z < 120]).max() < 0.05
    np.testing.assert_array_equal(rotated.data, kept)


def test_a_given_time_zero_shifts_and_does_not_rotate(earth):
    traces = earth.traces(direct=True, delay=0.11)
    options = MigrationOptions(time_zero=0.11, cell_size=15.0)
    result = migrate(replace(traces, data=-traces.data), earth.model(), options)
    assert_in_place(earth, replace(result, image=-result.image))
    assert result.summary["time_zero_from"] == "given"


@pytest.fixture(scope="module")
def layered(earth):
    """Finite differences over a step of density at 400 m, and one of velocity at 750 m."""
    grid = Grid(nx=160, nz=66, dx=15.0, dz=15.0, z0=-5.0)
    z = grid.z[:, None] + 0 * grid.x
    model = waves.Acoustic(grid, earth.velocity(z) + 350 * (z > 745), 2000 + 400 * (z > 400))
    sources, receivers = earth.line()
    shots = [
        waves.Shot(at, receivers[sources[:, 0] == at[0]], waves.ricker(12), 1.2, 0.004)
        for at in np.unique(sources, axis=0)
    ]
    return waves.shot_gathers(model, shots, waves.Scheme(order=8, pml=12)), model


@pytest.mark.parametrize("method", ["kirchhoff", "rtm"])
def test_finite_difference_data_in_their_own_rough_model(earth, layered, method):
    result = migrate(*layered, MigrationOptions(method=method, cell_size=15.0))
    assert_in_place(earth, result, [(400.0, 0.0), (745.0, 0.0)])
    # The step of velocity scatters both wavefields back, which would shade all that is above it.
    between = (result.grid.z > 520) & (result.grid.z < 620)
    assert np.abs(result.image[between, 40:120]).max() < 0.1


def test_rtm_refines_cells_that_are_too_large_for_waves(earth, reflections):
    options = MigrationOptions(method="rtm", max_frequency=20.0, cell_size=30.0)
    result = migrate(reflections, earth.model(), options)
    assert result.grid.shape == (40, 80)
    assert_in_place(earth, result, earth.planes[:1])


def test_kirchhoff_honours_vti_and_rtm_says_that_it_does_not(earth):
    """A level reflector at 600 m. Each phase angle gives one offset and its time."""
    angle = np.linspace(0, 1.2, 500)
    elliptic = 1 + 2 * 0.25 * np.sin(angle) ** 2
    phase = 2000 * np.sqrt((elliptic + np.sqrt(elliptic**2 - 0.3 * np.sin(2 * angle) ** 2)) / 2)
    turn = np.gradient(phase, angle)
    ray, group = angle + np.arctan(turn / phase), np.hypot(phase, turn)
    sources, receivers = earth.line(offsets=np.arange(0.0, 1300, 25))
    offsets = receivers[:, :1] - sources[:, :1]
    arrivals = np.interp(offsets, 1200 * np.tan(ray), 1200 / np.cos(ray) / group)
    data = waves.ricker_at(0.004 * np.arange(250) - arrivals, earth.frequency)
    traces = Traces(data, 0.004, sources=sources, receivers=receivers)
    model = VelocityModel(Grid(nx=1, nz=1, dx=1.0, dz=1.0), 2000.0, epsilon=0.25, delta=0.1)
    options = MigrationOptions(point_sources=True, cell_size=15.0)
    result = migrate(traces, model, options)
    assert_in_place(earth, result, [(600.0, 0.0)])
    assert result.residual_moveout < 0.015
    with pytest.warns(ResultWarning, match="too slow"):
        assert migrate(traces, 2000.0, options).residual_moveout > 0.08
    with pytest.warns(ResultWarning, match="ignores the model's anisotropy"):
        migrate(traces, model, replace(options, method="rtm", max_frequency=15.0, cell_size=30.0))


def test_a_long_line_keeps_its_times_in_windows(earth):
    """With a narrow aperture, no table and no shot's grid spans the line."""
    traces = earth.traces(earth.planes[:1], earth.line(offsets=np.arange(-500.0, 501, 25)))
    for method in ("kirchhoff", "rtm"):
        options = MigrationOptions(method=method, depth=600.0, aperture=0.8, cell_size=15.0)
        assert_in_place(earth, migrate(traces, earth.model(), options), earth.planes[:1])
