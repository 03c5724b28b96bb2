import numpy as np
import pytest

from slowness.grid import Grid
from slowness.rays import straight_rays
from slowness.survey import all_pairs


@pytest.fixture(scope="session")
def survey():
    """A small crosswell survey: its grid, dense G, true model and noisy times."""
    grid, rng = Grid(nx=6, nz=9, dx=2.0, dz=1.5), np.random.default_rng(2)
    z = np.linspace(0.3, 13.1, 12)
    ends = all_pairs(np.c_[0 * z, z], np.c_[0 * z + 12, z])
    forward = straight_rays(grid, 1.0, *ends).matrix.toarray()
    truth = 1 + 0.3 * np.outer(np.sin(grid.z / 2), np.cos(grid.x / 5)).ravel()
    return grid, forward, truth, forward @ truth + 0.05 * rng.standard_normal(len(forward))
