"""Preparing field picks for a fit."""

import numpy as np

from slowness._errors import InputError
from slowness._types import Bools
from slowness.survey import Polarizations
from slowness.vsp.fitting import fit

_NEARLY_FLAT = 0.2  # in g₃


def orient(data: Polarizations) -> Polarizations:
    """Reverse the polarizations that point against their wave's travel.

    A geophone gives only an axis. The sign is first chosen so that g₃ has that of s₃. Near the
    horizontal, anisotropy can part the two, so a linear fit then settles the doubtful ones.
    Noise that exceeds s₃ itself still gets some wrong, which lowers ε_x and δ_x. So data whose
    steeper picks all point the right way are taken to be oriented, and are left alone.
    """
    slowness, axes = data.vertical_slowness, data.polarization
    expected, doubtful = axes[:, 2], np.abs(axes[:, 2]) < _NEARLY_FLAT
    steep = np.abs(expected) > 0.6
    agrees = expected * slowness > 0
    if steep.sum() > 10 and agrees[steep].all() and agrees.mean() > 0.85:
        return data
    for _ in range(4):
        signs = np.where(expected * slowness < 0, -1.0, 1.0)
        oriented = Polarizations(slowness, axes * signs[:, None], data.n_dropped)
        if not doubtful.any():
            break
        try:
            found = fit(oriented)
        except InputError:  # too few picks, which the caller's own fit will report
            break
        expected = np.where(doubtful, signs * (found.alpha * slowness - found.residuals), expected)
    return oriented


def wrong_picks(data: Polarizations) -> Bools:
    """True for picks that no qP wave explains, such as shear waves.

    Their residual in α s₃, from a linear fit to the rest, is over seven robust standard
    deviations, and over 0.07. `data` must be oriented.
    """
    wrong = np.zeros(len(data), bool)
    while True:
        kept = np.flatnonzero(~wrong)
        misses = np.abs(fit(data.select(kept)).residuals)
        limit = 7 * max(1.48 * float(np.median(misses)), 0.01)
        if misses.max() <= limit:
            return wrong
        wrong[kept[misses > max(limit, misses.max() / 2)]] = True
