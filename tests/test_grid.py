import numpy as np
import pytest

from slowness import InputError
from slowness.grid import Grid


def test_a_grid_around_points_has_them_on_its_edges():
    points = [[500_000.0, 12.0], [500_007.3, 31.0]]
    grid = Grid.around(points, 2.0)
    assert grid.shape == (10, 4)
    assert grid.extent == pytest.approx((500_000.0, 500_007.3, 31.0, 12.0), abs=1e-9)
    assert grid.contains(points).all()
    assert not grid.contains([[500_007.31, 20.0]]).any()


def test_points_on_one_line_get_one_cell_across_it():
    grid = Grid.around([[3, 0], [3, 10]], 2.0)
    assert (grid.nx, grid.x.tolist()) == (1, [3.0])


@pytest.mark.parametrize("bad", [{"nx": 0}, {"nz": 2.5}, {"dx": -1}, {"dz": np.nan}])
def test_a_bad_size_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Grid(**{"nx": 2, "nz": 2, "dx": 1, "dz": 1} | bad)
