"""The linear operators: dot tests, and anti-aliasing."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from slowness import InputError, waves
from slowness.grid import Grid
from slowness.migration import KirchhoffOperator, MigrationOptions
from slowness.migration.rtm import born_adjoint
from slowness.survey import Traces
from slowness.velocity import VelocityModel


def mismatch(image, data, modelled, migrated):
    """Relative to the products, which for these vectors do not cancel."""
    return abs(np.vdot(modelled, data) / np.vdot(image, migrated) - 1)


@pytest.mark.parametrize("anti_alias", [True, False])
@pytest.mark.parametrize("point_sources", [True, False])
def test_kirchhoff_modelling_is_the_adjoint_of_migration(anti_alias, point_sources):
    """In rough VTI rock, with sensors in no order on uneven ground, and a delayed record."""
    rng, grid = np.random.default_rng(0), Grid(nx=60, nz=12, dx=50.0, dz=30.0, x0=5e5)
    model = VelocityModel(grid, rng.uniform(1500, 3000, grid.shape), epsilon=0.2, delta=0.05)
    sources = np.repeat(rng.uniform((5e5 + 400, 0), (5e5 + 2600, 30), (10, 2)), 15, axis=0)
    receivers = sources + rng.uniform((-400, 0), (400, 20), (150, 2))
    order, data = rng.permutation(150), rng.normal(size=(150, 121))
    traces = Traces(data, 0.004, 0.03, sources[order], receivers[order])
    options = MigrationOptions(max_frequency=30, anti_alias=anti_alias, point_sources=point_sources)
    operator = KirchhoffOperator(traces, model, options)
    image = rng.normal(size=operator.grid.shape)
    assert mismatch(image, data, operator.forward(image), operator.adjoint(data)) < 1e-4


def test_reverse_time_migration_is_the_adjoint_of_born_modelling():
    rng, grid = np.random.default_rng(1), Grid(nx=50, nz=30, dx=12.0, dz=10.0)
    model = VelocityModel(grid, rng.uniform(1800, 2400, grid.shape))
    receivers = [(x, 7.0) for x in range(20, 600, 45)]
    shot = waves.Shot((213.0, 4.0), receivers, waves.ricker(15), 0.5, 0.001)
    scheme = waves.Scheme(order=8, pml=12, precision="double")
    image = np.pad(rng.normal(size=(28, 48)), 1)  # an edge cell would continue into the PML
    modelled = waves.born_modelling(model, {"vp": image / 2}, shot, scheme).data
    data = rng.normal(size=modelled.shape)
    assert mismatch(image, data, modelled, born_adjoint(model, shot, data, scheme, 1)[0]) < 1e-10


def test_demigration_puts_a_reflection_at_its_time(earth, reflections):
    """The operator's own filter is of zero phase, so a level reflector lags by 45°."""
    from scipy.signal import hilbert

    traces = reflections.select(reflections.sources[:, 0] == 1200)
    operator = KirchhoffOperator(traces, earth.model())
    grid = operator.grid
    data = operator.forward(waves.ricker_at(grid.z - 700, 1 / 110)[:, None] + 0 * grid.x)
    exact = 2 * earth.time(traces.sources, traces.midpoints[:, None], 700)[:, 0]
    assert np.abs(traces.times[np.abs(hilbert(data)).argmax(axis=1)] - exact).max() <= traces.dt


@pytest.mark.parametrize("sorting", ["one offset", "one shot"])
def test_anti_aliasing_removes_the_noise_above_a_reflector(earth, sorting):
    coarse, only = np.arange(-1200.0, 1201, 120), np.zeros(1)
    ends = (1200 + coarse, only) if sorting == "one offset" else (1200 + only, 1.5 * coarse)
    traces, found = earth.traces([(800.0, 0.0)], earth.line(*ends)), []
    for anti_alias in (False, True):
        operator = KirchhoffOperator(traces, earth.model(), MigrationOptions(anti_alias=anti_alias))
        image, grid = operator.adjoint(traces.data), operator.grid
        middle = np.abs(grid.x - 1200) < 250
        found.append((image[grid.z < 700].std(), image[:, middle].max(axis=0).mean()))
    noise, signal = np.divide(found[1], found[0])
    assert noise < 0.5 and signal > 0.7


def test_the_image_depends_on_neither_the_executor_nor_the_order(earth, reflections):
    traces, options = reflections.select(np.arange(400)), MigrationOptions(max_frequency=15.0)
    image = KirchhoffOperator(traces, earth.model(), options).adjoint(traces.data)
    shuffled = traces.select(np.random.default_rng(0).permutation(400))
    with ThreadPoolExecutor(3) as threads:
        other = KirchhoffOperator(shuffled, earth.model(), options).adjoint(shuffled.data, threads)
    np.testing.assert_array_equal(other, image)


def test_arrays_of_another_shape_are_refused(earth, reflections):
    operator = KirchhoffOperator(reflections.select(np.arange(5)), earth.model())
    with pytest.raises(InputError, match="shape"):
        operator.forward(np.zeros((3, 3)))
    with pytest.raises(InputError, match="shape"):
        operator.adjoint(np.zeros((3, 3)))
