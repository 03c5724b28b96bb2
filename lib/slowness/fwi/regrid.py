"""Moving a model between grids."""

from dataclasses import replace
from math import ceil

import numpy as np

from slowness._types import Floats
from slowness.grid import Grid

_LOBES = 3


def coarsened(grid: Grid, cell_size: float) -> Grid:
    """The same extent in cells no larger than `cell_size`, unless its own already are larger."""
    nx = min(grid.nx, ceil(grid.nx * grid.dx / cell_size))
    nz = min(grid.nz, ceil(grid.nz * grid.dz / cell_size))
    return replace(grid, nx=nx, nz=nz, dx=grid.dx * (grid.nx / nx), dz=grid.dz * (grid.nz / nz))


def resample(values: Floats, old: Grid, new: Grid) -> Floats:
    """Lanczos' interpolation, without the detail that `new` cannot hold. Edges are continued."""
    if old == new:
        return values
    down, across = _weights(old.z, old.dz, new.z, new.dz), _weights(old.x, old.dx, new.x, new.dx)
    return down @ values @ across.T


def _weights(old: Floats, old_cell: float, new: Floats, new_cell: float) -> Floats:
    gaps = (np.clip(new, old[0], old[-1])[:, None] - old) / max(old_cell, new_cell)
    weights = np.sinc(gaps) * np.sinc(gaps / _LOBES) * (np.abs(gaps) < _LOBES)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def resample_velocity(velocity: Floats, old: Grid, new: Grid) -> Floats:
    """Resample the squared slowness, which long waves average, within the range that it had."""
    squared = velocity**-2
    return np.asarray(np.clip(resample(squared, old, new), squared.min(), squared.max()) ** -0.5)
