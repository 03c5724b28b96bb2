"""Which vertical wavelengths of a known earth a model has recovered."""

import numpy as np
import pandas as pd
from scipy import fft

from slowness._runtime.errors import InputError, require_type
from slowness.velocity import VelocityModel

_FEWEST_ROWS = 8


def recovery(
    model: VelocityModel,
    true: VelocityModel,
    x: tuple[float, float] = (-np.inf, np.inf),
    z: tuple[float, float] = (-np.inf, np.inf),
) -> pd.Series:
    """Compare a model with the truth in bands of vertical wavelength, half an octave wide.

    Parameters
    ----------
    model, true : VelocityModel
        The first is resampled to the cells of the second.
    x, z : tuple of float, optional
        The limits in m of the part to compare; by default all of `true`.

    Returns
    -------
    pandas.Series
        By ``wavelength`` in m: 1 − Σ(M − T)² / ΣT², for the cosine transforms M and T of ln v
        down each column. It is 1 where the model is right, 0 where it has nothing, and negative
        where what it has is worse than nothing.

    Raises
    ------
    InputError
        If the limits leave no column, or under eight rows.

    Examples
    --------
    A model that lacks the layering of 100 m, but has the trend:

    >>> from slowness.grid import Grid
    >>> grid = Grid(nx=1, nz=200, dx=10.0, dz=10.0)
    >>> trend = 2000 + grid.z[:, None]
    >>> true = VelocityModel(grid, trend + 100 * np.cos(2 * np.pi * grid.z[:, None] / 100))
    >>> found = recovery(VelocityModel(grid, trend), true)
    >>> print(found.iloc[0].round(2), abs(found.loc[110:85].iloc[0]).round(1))
    1.0 0.0
    """
    require_type("model", model, VelocityModel)
    require_type("true", true, VelocityModel)
    grid = true.grid
    rows, columns = (z[0] <= grid.z) & (grid.z <= z[1]), (x[0] <= grid.x) & (grid.x <= x[1])
    if rows.sum() < _FEWEST_ROWS or not columns.any():
        raise InputError(f"x and z must enclose a column of {_FEWEST_ROWS} cells of the true model")
    ours, theirs = (
        fft.dct(np.log(own.resample(grid).velocity[rows][:, columns]), axis=0)[1:]
        for own in (model, true)
    )
    powers = pd.DataFrame({"error": np.sum((ours - theirs) ** 2, 1), "true": np.sum(theirs**2, 1)})
    order = np.arange(1, rows.sum())
    band = np.floor(2 * np.log2(order))
    sums, centres = powers.groupby(band).sum(), pd.Series(order).groupby(band).mean()
    wavelengths = pd.Index(2 * rows.sum() * grid.dz / centres, name="wavelength")
    return pd.Series((1 - sums.error / sums.true).to_numpy(), wavelengths, name="recovery")
