"""First-arrival times to every cell, from the eikonal equation."""

import numpy as np
from numpy.typing import ArrayLike

from slowness._runtime.errors import InputError, require_type
from slowness._runtime.parallel import spread
from slowness._runtime.types import Floats
from slowness.grid import Grid
from slowness.rays._marching import RIM, march
from slowness.velocity import VelocityModel

_MOST_TIMES = 500_000_000


def eikonal_times(model: VelocityModel, sources: ArrayLike, grid: Grid | None = None) -> Floats:
    """Solve the eikonal equation for the first P arrival at the centre of every cell.

    Parameters
    ----------
    model : VelocityModel
        Its values are taken as samples of a smooth medium. With ``epsilon`` or ``delta`` it is
        VTI, and the one that is missing is zero.
    sources : array_like, shape (n, 2)
        Rows of (x, z) in m, with z down, anywhere in or on the grid.
    grid : Grid, optional
        The cells on which to solve; by default the model's own. A homogeneous model of one cell
        needs it.

    Returns
    -------
    ndarray, shape (n, nz, nx)
        The times in s.

    Raises
    ------
    InputError
        If a source is outside the grid, or the times are too many to hold.

    Notes
    -----
    For the vertical velocity v and the slowness vector (p, q) = ∇T, the equation is that of the
    acoustic approximation (Alkhalifah, 2000),

        (1 + 2ε) v² p² + v² q² − 2 (ε − δ) v⁴ p² q² = 1.

    It is solved by fast marching, with differences of second order. The unknown
    is the ratio of T to the time in a homogeneous medium, which is smooth at the source
    (Treister and Haber, 2016). No ray leaves the grid.

    Examples
    --------
    >>> grid = Grid(nx=50, nz=50, dx=10.0, dz=10.0)
    >>> times = eikonal_times(VelocityModel(grid, 2000.0), [(5.0, 5.0)])
    >>> print(times.shape, times[0, 40, 30].round(6))
    (1, 50, 50) 0.25
    """
    require_type("model", model, VelocityModel)
    model = model if grid is None else model.resample(grid)
    points = np.array(sources, dtype=float, ndmin=2)
    if points.shape[1:] != (2,) or not len(points):
        raise InputError(f"sources must be rows of (x, z), not of shape {points.shape}")
    if not (held := model.grid.contains(points)).all():
        x, z = points[held.argmin()]
        raise InputError(f"the source at x = {x:g}, z = {z:g} m is outside the grid")
    if len(points) * model.grid.size > _MOST_TIMES:
        raise InputError(f"{len(points):,} sources on this grid give too many times to hold")
    medium = coefficients(model)
    return np.array(
        spread(lambda at: first_arrivals(medium, model.grid, at), points, None, "times")
    )


def coefficients(model: VelocityModel) -> Floats:
    """a, b and c of a p² + b q² − c p² q² = 1, as ``[z, x, 3]``."""
    epsilon, delta = (model.properties.get(name, 0.0) for name in ("epsilon", "delta"))
    square = model.velocity**2
    return np.stack([(1 + 2 * epsilon) * square, square, 2 * (epsilon - delta) * square**2], -1)


def first_arrivals(medium: Floats, grid: Grid, source: Floats) -> Floats:
    """The times in s from one source in the `grid`, on which the `coefficients` are `medium`."""
    inside = np.pad(np.ones(grid.shape, bool), RIM)
    padded = np.ascontiguousarray(np.pad(medium, [(RIM, RIM), (RIM, RIM), (0, 0)], "edge"))
    x, z = source[0] - grid.x[0] + RIM * grid.dx, source[1] - grid.z[0] + RIM * grid.dz
    return march(padded, inside, float(grid.dx), float(grid.dz), x, z)[RIM:-RIM, RIM:-RIM]
