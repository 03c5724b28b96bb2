"""The line on which the migration workbook runs when it is given no file."""

from dataclasses import replace

import numpy as np

from slowness import waves
from slowness.grid import Grid
from slowness.survey import Traces
from slowness.velocity import VelocityModel

_GRID = Grid(nx=160, nz=72, dx=15.0, dz=15.0)


def example_model() -> VelocityModel:
    """The velocity rises with depth, and more slowly along the line."""
    return VelocityModel(_GRID, 1800 + 0.6 * _GRID.z[:, None] + 0.05 * _GRID.x)


def example() -> Traces:
    """Split spreads over a level, a folded and a dipping contrast of density, with noise."""
    x, z = _GRID.x, _GRID.z[:, None]
    depths = 320 + 0 * x, 620 - 130 * np.exp(-(((x - 1100) / 380) ** 2)), 740 + 0.1 * x
    below = [np.clip((z - depth) / _GRID.dz + 0.5, 0, 1) for depth in depths]
    density = 2000 + 250 * below[0] - 300 * below[1] + 450 * below[2]
    model = waves.Acoustic(_GRID, example_model().velocity, density)
    stations = np.column_stack([np.arange(0.0, 2401, 25), np.zeros(97)])
    spreads = [(at, stations[np.abs(stations[:, 0] - at[0]) <= 1200]) for at in stations[2::4]]
    shots = [waves.Shot(at, spread, waves.ricker(13), 1.3, 0.004) for at, spread in spreads]
    clean = waves.shot_gathers(model, shots, waves.Scheme(order=8, pml=12))
    noise = np.random.default_rng(0).normal(0, 0.02 * clean.data.std(), clean.data.shape)
    return replace(clean, data=(clean.data + noise).astype("f4"))
