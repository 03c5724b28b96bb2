from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from slowness import InputError
from slowness.media import SplineGrid

GRID = SplineGrid(nx=6, nz=4, left=-100, right=900, top=20, bottom=320)
FIELD = np.random.default_rng(0).normal(size=GRID.shape)


def test_a_field_is_the_natural_spline_through_its_nodes_and_straight_beyond():
    nodes, x = np.linspace(-100, 900, 6), np.linspace(-100, 900, 77)
    natural = CubicSpline(nodes, GRID.evaluate(FIELD, nodes, 111), bc_type="natural")
    np.testing.assert_allclose(GRID.evaluate(FIELD, x, 111), natural(x), atol=1e-13)
    assert GRID.evaluate(FIELD, 1400, 111) == pytest.approx(natural(900) + 500 * natural(900, 1))
    assert GRID.evaluate(FIELD, -200, 111) == pytest.approx(natural(-100) - 100 * natural(-100, 1))


def test_halving_the_cells_loses_nothing():
    fine = replace(GRID, nx=11, nz=7)
    refined = fine.fit(lambda x, z: GRID.evaluate(FIELD, x, z))
    at = np.random.default_rng(1).uniform(-200, 1000, (2, 50))
    np.testing.assert_allclose(fine.evaluate(refined, *at), GRID.evaluate(FIELD, *at), atol=1e-9)


@pytest.mark.parametrize("change", [{"nx": 3}, {"right": -100}, {"bottom": np.nan}])
def test_a_bad_grid_is_refused(change):
    with pytest.raises(InputError):
        replace(GRID, **change)
