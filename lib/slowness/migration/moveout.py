"""Residual moveout: how far the events of common-image gathers are from flat."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import fft, ndimage

from slowness._runtime.errors import InputError
from slowness._runtime.types import Floats

if TYPE_CHECKING:
    import xarray as xr

RATIOS = np.linspace(0.75, 1.25, 51)
_FINER = 4  # the gathers are resampled for linear interpolation
_FEWEST_OFFSETS = 2.5  # effective ones: (Σ amplitudes)² / Σ amplitudes²
_WINDOW = 0.4  # of the dominant wavelength: the standard deviation of a Gaussian
_LEAST_LEVERAGE, _AMPLE_LEVERAGE = 1.0, 4.0  # wavelengths of moveout for a unit change of γ
_LEAST_SHIFT = 1 / 16  # of a wavelength. A change of phase with offset can move an event so far
_SHALLOW = 0.5  # in the true model, an event n wavelengths deep shows a γ − 1 of about (0.5/n)²
_LEAST_TOLERANCE = 0.02
_ABOVE_NOISE = 1.25  # with n offsets, the best semblance of noise is about 1/√n


@dataclass(frozen=True, eq=False)
class ResidualMoveout:
    """The curvature of the events in common-image gathers. The numbers are NaN with no event.

    Parameters
    ----------
    picks : pandas.DataFrame
        A row for each event in each gather: its ``x`` and zero-offset ``z`` in m, its ``gamma``,
        its ``semblance`` along that curve, its effective number of ``offsets``, its
        ``resolution``, and its ``weight``. The weights sum to one. The resolution is the change
        of γ that bends the event by a sixteenth of a wavelength, plus an empirical allowance for
        the upward bias of γ within a few wavelengths of the surface.
    semblance : float
        Of the gathers as they are, along lines of constant depth. It is 1 if every event is flat,
        and near 0 for noise.
    """

    picks: pd.DataFrame
    semblance: float

    def _mean(self, values: pd.Series) -> float:
        return float(values @ self.picks.weight) if len(self.picks) else np.nan

    @property
    def rms(self) -> float:
        """The weighted rms of γ − 1. It is zero if the gathers are flat."""
        return self._mean((self.picks.gamma - 1) ** 2) ** 0.5

    @property
    def mean(self) -> float:
        """The weighted mean of γ − 1. It is negative if the model is too slow."""
        return self._mean(self.picks.gamma - 1)

    @property
    def tolerance(self) -> float:
        """The `rms` under which the gathers count as flat: the mean resolution, and at least 2%."""
        return float(np.maximum(self._mean(self.picks.resolution), _LEAST_TOLERANCE))

    @property
    def best_semblance(self) -> float:
        """The weighted mean of the events' semblance, each along its own curve."""
        return self._mean(self.picks.semblance)

    @property
    def is_coherent(self) -> bool:
        """Whether that semblance is clearly above what the scan finds in noise."""
        return self._mean(self.picks.semblance * self.picks.offsets**0.5) > _ABOVE_NOISE


def scan_moveout(gathers: "xr.DataArray") -> ResidualMoveout:
    """Measure the residual moveout of common-image gathers, by a scan of semblance.

    Parameters
    ----------
    gathers : xarray.DataArray
        On the coordinates ``x``, ``offset`` and evenly spaced ``z``, in m, and zero where muted.
        A coordinate ``surface`` gives the z of the sensors at each x, which is otherwise zero.
        A coordinate ``half_offset`` replaces half the offset as the h of the Notes.

    Returns
    -------
    ResidualMoveout
        The events, with their mean and rms.

    Raises
    ------
    InputError
        If a coordinate is missing, or a value is not finite.

    Notes
    -----
    Let a level reflector in a homogeneous earth be migrated with γ times the true velocity. At
    the half-offset h it then lies at the depth z given by (Al-Yahya, 1989)

        z² = z₀² + (γ² − 1) h².

    Events curve up if the model is too slow, and down if it is too fast. In other media a
    small change of ln v moves a level event by M = T / (∂T/∂z), for its two-way time T. So the
    gathers of `migrate` carry the equivalent half-offset, h² = z (M − M₀) with M₀ at zero offset,
    and γ stays the ratio of the average velocities above the event.

    Each gather is stacked along these curves for γ from 0.75 to 1.25, in a window of about one
    wavelength. An event is a peak of the stack's power in z₀ and γ. It counts only if it has
    about three offsets or more, with h²/z spanning a wavelength. Its weight is the square of its
    semblance, times its power up to the mean of all events. The weight is less if that span is
    under four wavelengths, or if the event is nearer to an end of the line than to the surface.

    The semblance here leaves out each offset's product with itself, and is normalized pair by
    pair. So noise scores zero, and neither the mute nor a change of amplitude with offset counts.

    Examples
    --------
    >>> import xarray as xr
    >>> from slowness.waves import ricker_at
    >>> z, offset = np.arange(0.0, 1500, 10), np.arange(0.0, 1600, 100)
    >>> depth = np.sqrt(1000**2 + (0.95**2 - 1) * (offset[:, None] / 2) ** 2)
    >>> axes = {"x": [0.0], "offset": offset, "z": z}
    >>> round(scan_moveout(xr.DataArray([ricker_at(z - depth, 0.01)], axes)).mean, 3)
    -0.05
    """
    axes = ("x", "offset", "z")
    if set(getattr(gathers, "dims", ())) != set(axes) or not set(axes) <= set(gathers.coords):
        raise InputError("gathers must be a DataArray on the coordinates x, offset and z")
    gathers = gathers.transpose(*axes).sortby("z")
    values, x, z = gathers.to_numpy(), gathers.x.to_numpy(), gathers.z.to_numpy()
    if not np.isfinite(values).all() or len(z) < 2:
        raise InputError("gathers must be finite, with two or more depths")
    surface = np.broadcast_to(gathers.coords.get("surface", 0.0), x.shape)
    spectra = fft.rfft((values / (np.abs(values).max() or 1)).astype(np.float32), 2 * len(z))
    power = np.square(np.abs(spectra)).sum(axis=(0, 1), dtype=float) + 1e-30
    wavelength = 1 / np.average(fft.rfftfreq(2 * len(z), z[1] - z[0]), weights=power)
    window = _WINDOW * wavelength / (z[1] - z[0])
    fine = fft.irfft(spectra, 2 * _FINER * len(z))[..., : _FINER * len(z)] * _FINER
    given = gathers.coords.get("half_offset", gathers.offset / 2).broadcast_like(gathers)
    squares = np.where(values != 0, given.transpose(*axes).to_numpy() ** 2, np.nan)
    depths = z - surface[:, None]
    scans = [_scan(*own, window) for own in zip(fine, squares, depths, strict=True)]
    cross, bound, count = np.stack(scans, axis=1)  # each as [x, γ, z]
    # How many wavelengths the longest offset moves against the shortest, for a unit change of γ.
    spans = np.nan_to_num(np.fmax.reduce(squares, axis=1) - np.fmin.reduce(squares, axis=1))
    leverage = spans / np.maximum(depths, wavelength) / wavelength
    picks = _events(cross, bound, count, leverage, window)
    # A dipping event near an end of the line is partly unrecorded, which curves it upwards.
    inward = np.minimum(x - x.min(), x.max() - x)[picks.x] / depths[picks.x, picks.z]
    weight = picks.weight * np.clip(inward, 0.1, 1) ** 4
    picks["resolution"] += (_SHALLOW * wavelength / depths[picks.x, picks.z]) ** 2
    picks = picks.assign(x=x[picks.x], z=z[picks.z], weight=weight / weight.sum())
    flat = len(RATIOS) // 2
    semblance = cross[:, flat].sum() / bound[:, flat].sum() if len(picks) else np.nan
    return ResidualMoveout(picks, float(semblance))


def _scan(fine: Floats, half_offsets_squared: Floats, depths: Floats, window: float) -> Floats:
    """For one gather, by γ and depth: the sum of products between offsets, the most that this
    could be for their amplitudes, and the effective number of offsets."""
    squares = depths**2 + np.multiply.outer(RATIOS**2 - 1, half_offsets_squared)
    place = (np.sqrt(np.maximum(squares, 0)) - depths[0]) * _FINER / (depths[1] - depths[0])
    inside = (squares > 0) & (depths > 0) & (place >= 0) & (place < fine.shape[1] - 1)
    place = np.where(inside, place, 0)
    whole = place.astype(int)
    index = whole + fine.shape[1] * np.arange(len(fine))[:, None]
    early, fraction = fine.take(index), (place - whole).astype(np.float32)
    moved = inside * (early + fraction * (fine.take(index + 1) - early))

    def smooth(values: Floats) -> Floats:
        return np.asarray(ndimage.gaussian_filter1d(values, window, mode="constant", truncate=2.5))

    energies = smooth(moved**2)
    own, most = energies.sum(axis=1), np.sqrt(energies).sum(axis=1) ** 2
    cross = smooth(moved.sum(axis=1) ** 2) - own
    return np.array([cross, np.maximum(most - own, 1e-20), most / (own + 1e-20)], dtype=float)


def _events(
    cross: Floats, bound: Floats, count: Floats, leverage: Floats, window: float
) -> pd.DataFrame:
    """The peaks of the scans, with `x` and `z` as indices."""
    power = cross.max(axis=1)
    reach = 1 + 2 * round(2 * window)
    x, z = np.nonzero((power == ndimage.maximum_filter1d(power, reach)) & (power > 1e-10))
    # The power alone would favour curves that leave the taper of the mute.
    scans, each = cross[x, :, z] / np.sqrt(bound[x, :, z]), np.arange(len(x))
    best = scans.argmax(axis=1)
    inner = np.clip(best, 1, len(RATIOS) - 2)
    before, peak, after = (scans[each, inner + k] for k in (-1, 0, 1))
    vertex = (before - after) / (2 * np.minimum(before - 2 * peak + after, -1e-30))
    gamma = RATIOS[best] + (best == inner) * vertex * (RATIOS[1] - RATIOS[0])
    semblance, offsets = cross[x, best, z] / bound[x, best, z], count[x, best, z]
    picks = pd.DataFrame(
        {"x": x, "z": z, "gamma": gamma, "semblance": semblance, "offsets": offsets}
    )
    kept = (offsets >= _FEWEST_OFFSETS) & (leverage[x, z] >= _LEAST_LEVERAGE)
    picks, at = picks[kept].reset_index(drop=True), (x[kept], z[kept])
    strength = np.minimum(power[at], power[at].sum() / max(len(picks), 1))
    weight = strength * (picks.semblance * np.minimum(leverage[at], _AMPLE_LEVERAGE)) ** 2
    return picks.assign(resolution=_LEAST_SHIFT / leverage[at], weight=weight)
