"""Grids and starting models: from the picks alone, or from another method's model."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from slowness._runtime.errors import InputError
from slowness._runtime.types import Floats
from slowness.media.splines import SplineGrid
from slowness.stereo.hamiltonians import Hamiltonian
from slowness.stereo.model import SplineModel, is_physical
from slowness.survey import SlopePicks
from slowness.velocity import VelocityModel

_PICKS_FOR_A_NODE, _MOST_NODES = 8, 400
_MOST_OVERSHOOT = 0.3  # of a coefficient, over the squared velocity at its node


def straight_rays(picks: SlopePicks) -> pd.DataFrame:
    """For each pick, the one constant `velocity` that explains it, and its deepest `x` and `z`.

    Straight rays that arrive at the angles a and b, with sines v ps and v pr, have
    v t sin((b − a)/2) = (rx − sx) cos((a + b)/2). A pick with no such velocity gets NaN, as
    does one whose offset is too short to tell.
    """
    way = picks.receivers - picks.sources
    slopes = np.array([picks.source_slopes, picks.receiver_slopes])
    sign, offset = np.sign(way[:, 0]), np.abs(way[:, 0])
    limit = 1 / np.maximum(np.abs(slopes).max(axis=0), 1e-12)
    low, high = np.zeros(len(picks)), limit
    for _ in range(50):
        velocity = (low + high) / 2
        a, b = np.arcsin(velocity * slopes)
        slow = velocity * picks.times * sign * np.sin((b - a) / 2) < offset * np.cos((a + b) / 2)
        low, high = np.where(slow, velocity, low), np.where(slow, high, velocity)
    velocity[(high == limit) | (offset < 0.03 * velocity * picks.times)] = np.nan
    depth = velocity * picks.times * np.cos(a) * np.cos(b) / (np.cos(a) + np.cos(b))
    scattered = np.c_[velocity, picks.sources + np.c_[-depth * np.tan(a), depth]]
    direct = np.c_[np.linalg.norm(way, axis=1) / picks.times, picks.receivers]
    rows = np.where(picks.transmitted[:, None], direct, scattered)
    return pd.DataFrame(rows, columns=["velocity", "x", "z"])


def default_start(picks: SlopePicks, medium: str | Hamiltonian = "isotropic") -> SplineModel:
    """Make an isotropic start with a vertical gradient, on a grid that holds the picks.

    Parameters
    ----------
    picks : SlopePicks
        Each gives a velocity and a scatterer, if its rays are taken to be straight.
    medium : str or Hamiltonian, optional
        "isotropic", "elliptic" or "anelliptic": the parameters that the model is to have.

    Returns
    -------
    SplineModel
        Its grid has nearly square cells, and about a node for every eight picks, from 5 × 5 to 400.

    Raises
    ------
    InputError
        If no pick gives a velocity, or the medium is unknown.
    """
    found = straight_rays(picks).dropna()
    if not len(found):
        raise InputError("no pick gives a velocity: they need offsets, and slopes that differ")
    sensors = np.vstack([picks.sources, picks.receivers])
    top = sensors[:, 1].min()
    # A time that is far too late gives a scatterer deep and slow, which would stretch the grid.
    deep = found.z - top > 1.5 * (found.z.quantile(0.6) - top)
    found = found[~(deep & (found.velocity < 0.7 * found.velocity.median()))]
    ends = np.r_[sensors[:, 0], found.x.quantile([0.05, 0.95])]
    height = 1.08 * max(found.z.quantile(0.97) - top, sensors[:, 1].max() - top)
    margin = max(0.02 * np.ptp(ends), (height / 2 - np.ptp(ends)) / 2)
    left, right = ends.min() - margin, ends.max() + margin
    cell = np.sqrt((right - left) * height / min(len(picks) / _PICKS_FOR_A_NODE, _MOST_NODES))
    nx, nz = (int(np.clip(round(length / cell), 5, 80)) for length in (right - left, height))
    grid = SplineGrid(nx=nx, nz=nz, left=left, right=right, top=top, bottom=top + height)

    # Each velocity is an average over its depth, and so belongs to half of it.
    halves = [found[(found.z <= found.z.median()) == upper].median() for upper in (True, False)]
    rise, run = (halves[1] - halves[0])[["velocity", "z"]]
    middle = found.median()
    gradient = np.clip(2 * rise / run, 0, middle.velocity / height) if run > height / 20 else 0.0
    surface = middle.velocity - gradient * (middle.z - top) / 2
    return SplineModel.isotropic(grid, medium, lambda x, z: surface + gradient * (z - top))


def nodes(grid: SplineGrid) -> tuple[Floats, Floats]:
    """The x and the z of the nodes."""
    return np.linspace(grid.left, grid.right, grid.nx), np.linspace(grid.top, grid.bottom, grid.nz)


def with_nodes(grid: SplineGrid, count: int) -> SplineGrid:
    """The same rectangle, in nearly square cells, with up to `count` nodes."""
    shape = (grid.right - grid.left) / (grid.bottom - grid.top)
    nz = int(np.clip(np.sqrt(count / shape), 5, count // 5))
    return replace(grid, nx=count // nz, nz=nz)


def _parameters(model: VelocityModel, medium: Hamiltonian, x: Floats, z: Floats) -> Floats:
    """Those of a named `medium`, from the velocity of `model`, and its ε and δ or else zero."""
    sampled = {name: model.sample(x, z, name) for name in model.properties}
    epsilon, delta = (sampled.get(name, 0 * x) for name in ("epsilon", "delta"))
    p3 = np.sqrt(1 + 2 * delta) if medium.name == "anelliptic" else 0 * x
    ratios = [1.0] if medium.name == "isotropic" else [1 + 2 * epsilon, 1 + 0 * x, p3]
    return np.array([ratio * sampled["velocity"] ** 2 for ratio in ratios])


def detailed_start(model: VelocityModel, grid: SplineGrid, medium: Hamiltonian) -> SplineModel:
    """Splines with all the detail of `model` that `grid` can hold, and with positive p1."""
    parameters = partial(_parameters, model, medium)
    fitted = SplineModel(grid, medium, grid.fit(parameters))
    samples = parameters(*np.meshgrid(*nodes(grid)))
    # Least squares overshoots at a sharp contrast. Samples that serve as coefficients cannot.
    sound = np.abs(fitted.coefficients[0] / samples[0] - 1) < _MOST_OVERSHOOT
    mended = replace(fitted, coefficients=np.where(sound, fitted.coefficients, samples))
    return mended if is_physical(mended) else replace(fitted, coefficients=samples)


def fitted_start(model: VelocityModel, grid: SplineGrid, medium: Hamiltonian) -> SplineModel:
    """Splines for `model` that are still physical on the coarsest grid."""
    parameters = partial(_parameters, model, medium)
    fitted, coarsest = SplineModel(grid, medium, grid.fit(parameters)), coarser_grids(grid)[0]
    if is_physical(fitted.on(coarsest)):
        return fitted
    # Least squares overshot at a sharp contrast. Samples that serve as coefficients cannot.
    return SplineModel(coarsest, medium, parameters(*np.meshgrid(*nodes(coarsest)))).on(grid)


def coarser_grids(grid: SplineGrid) -> list[SplineGrid]:
    """List the grids of a coarse-to-fine inversion, whose cells halve from one to the next.

    Parameters
    ----------
    grid : SplineGrid
        The finest.

    Returns
    -------
    list of SplineGrid
        On the same rectangle, from 4 × 4 nodes up to `grid`.

    Examples
    --------
    >>> [one.shape for one in coarser_grids(SplineGrid(nx=13, nz=7, right=6000, bottom=3000))]
    [(4, 4), (4, 7), (7, 13)]
    """
    grids = [grid]
    while grids[0].shape != (4, 4):
        nz, nx = (max((count + 1) // 2, 4) for count in grids[0].shape)
        grids.insert(0, replace(grid, nx=nx, nz=nz))
    return grids
