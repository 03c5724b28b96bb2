"""The eikonal solver, against closed forms."""

import numpy as np
import pytest

from slowness import InputError
from slowness.grid import Grid
from slowness.rays import eikonal_times
from slowness.velocity import VelocityModel

SOURCES = [(0.0, 0.0), (1010.0, 10.0), (733.3, 0.0), (1207.7, 411.9), (1000.0, 500.0), (2000, 37)]


def in_gradient(grid, source, slope=(0.1, 0.8)):
    """The velocity and the exact times, and where the ray stays inside the grid."""
    x, z = np.meshgrid(grid.x, grid.z)
    velocity, own = 1500 + slope[0] * x + slope[1] * z, 1500 + np.dot(slope, source)
    square, size = (x - source[0]) ** 2 + (z - source[1]) ** 2, np.hypot(*slope)
    times = np.arccosh(1 + size**2 * square / (2 * velocity * own)) / size
    return velocity, times, (z < 800) & (x > 100) & (x < 1900)


def errors(grid, source):
    velocity, exact, inside = in_gradient(grid, source)
    return np.abs(eikonal_times(VelocityModel(grid, velocity), [source])[0] - exact)[inside]


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("dx, dz", [(20.0, 20.0), (40.0, 10.0), (10.0, 25.0)])
def test_times_in_a_gradient_are_right_to_a_thirtieth_of_a_cell(source, dx, dz):
    grid = Grid(nx=round(2000 / dx), nz=round(1000 / dz), dx=dx, dz=dz)
    assert errors(grid, source).max() < max(dx, dz) / 1500 / 30


def test_the_mean_error_falls_with_the_square_of_the_cell():
    grids = (Grid(nx=2 * n, nz=n, dx=1000 / n, dz=1000 / n) for n in (25, 100))
    coarse, fine = (sum(errors(grid, at).mean() for at in SOURCES) for grid in grids)
    assert coarse / fine > 4**1.7


@pytest.mark.parametrize("epsilon", [0.0, 0.25])
def test_a_model_of_one_cell_is_exact_even_if_elliptic(epsilon):
    one = VelocityModel(Grid(nx=1, nz=1, dx=1.0, dz=1.0), 2000.0, epsilon=epsilon, delta=epsilon)
    grid = Grid(nx=50, nz=40, dx=40.0, dz=25.0)
    for (x, z), times in zip(SOURCES, eikonal_times(one, SOURCES, grid), strict=True):
        exact = np.hypot((grid.x - x) / np.sqrt(1 + 2 * epsilon), grid.z[:, None] - z) / 2000
        np.testing.assert_allclose(times, exact, atol=1e-7)


@pytest.mark.parametrize("epsilon, delta", [(0.3, 0.05), (0.05, 0.2)])
def test_vti_times_follow_the_group_velocity(epsilon, delta):
    grid, source = Grid(nx=100, nz=50, dx=20.0, dz=20.0), SOURCES[3]
    angle = np.linspace(0, np.pi / 2, 2000)
    elliptic = 1 + 2 * epsilon * np.sin(angle) ** 2
    root = np.sqrt(elliptic**2 - 2 * (epsilon - delta) * np.sin(2 * angle) ** 2)
    phase = 2000 * np.sqrt((elliptic + root) / 2)
    turn = np.gradient(phase, angle)
    x, z = np.abs(np.meshgrid(grid.x - source[0], grid.z - source[1]))
    group = np.interp(np.arctan2(x, z), angle + np.arctan(turn / phase), np.hypot(phase, turn))
    times = eikonal_times(VelocityModel(grid, 2000.0, epsilon=epsilon, delta=delta), [source])[0]
    assert np.abs(times - np.hypot(x, z) / group).max() < 20 / 2000 / 8


def test_the_head_wave_comes_first_beyond_the_crossover():
    grid = Grid(nx=300, nz=40, dx=5.0, dz=5.0, z0=-2.5)
    model = VelocityModel(grid, np.where(grid.z[:, None] + 0 * grid.x < 102.5, 1000.0, 3000.0))
    x = grid.x - grid.x[0]
    exact = np.minimum(x / 1000, x / 3000 + 2 * 102.5 * np.sqrt(1000.0**-2 - 3000.0**-2))
    assert np.abs(eikonal_times(model, [(grid.x[0], 0)])[0, 0] - exact).max() < 5 / 1000


def test_a_rough_model_gives_times_between_those_of_its_extremes():
    grid = Grid(nx=60, nz=40, dx=10.0, dz=4.0)
    velocity = np.random.default_rng(0).choice([300.0, 5000.0], grid.shape)
    times = eikonal_times(VelocityModel(grid, velocity), [(301.0, 3.0)])[0]
    distance = np.hypot(grid.x - 301, grid.z[:, None] - 3)
    assert (times > 0.9 * distance / 5000).all() and (times < 1.1 * distance / 300).all()


@pytest.mark.parametrize(
    "sources, message", [([(50, -1)], "outside"), ([(np.nan, 0)], "outside"), ([1, 2, 3], "rows")]
)
def test_bad_sources_are_refused(sources, message):
    with pytest.raises(InputError, match=message):
        eikonal_times(VelocityModel(Grid(nx=10, nz=10, dx=10.0, dz=10.0), 2000.0), sources)
