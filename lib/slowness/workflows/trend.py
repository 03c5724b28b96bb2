"""A first velocity trend, v(z), from the semblance of midpoint gathers."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from slowness import oco, processing
from slowness._runtime.errors import InputError
from slowness._runtime.parallel import spread
from slowness._runtime.types import Floats
from slowness.grid import Grid
from slowness.velocity import VelocityModel
from slowness.workflows.conditioning import Conditioned

_GATHERS, _MOST_FOLD, _LEAST_FOLD = 16, 120, 6
_KNOTS, _TRIALS = 5, 60
_RANGE = 0.85, 3.2  # of the rms velocities that are tried, over that at the surface
FASTEST, _MOST_STEP = 6500.0, 1.6  # m/s, and the ratio from one knot to the next
# The model ends at the least of these shares: of the record, the longest offset and the line.
_DEPTH, _CELLS_A_WAVELENGTH = (0.8, 1.1, 0.36), 7
_STIFFNESS = 0.6  # of the semblance, for a squared second difference of ln v


@dataclass(frozen=True, eq=False)
class Trend:
    """The mean velocity `spectrum`, ``[time, velocity]``, and the `interval` velocity by time."""

    times: Floats
    velocities: Floats
    spectrum: Floats
    interval: Floats
    n_spectra: int

    @property
    def rms(self) -> Floats:
        return _rms(self.interval)

    @property
    def depths(self) -> Floats:
        """Beneath the sensors, at each of the `times`."""
        return np.asarray(np.cumsum(self.interval * np.diff(self.times, prepend=0.0)) / 2)

    def to_model(self, data: Conditioned, bottom: float | None) -> VelocityModel:
        """On cells that reach a wavelength past the sensors, and down to any `bottom`."""
        x, z = np.vstack(data.filtered._ends()).T
        surface, margin = float(np.median(z)), data.wavelength
        if bottom is None:
            reached = np.interp(_DEPTH[0] * self.times[-1], self.times, self.depths)
            longest = 2 * data.filtered.half_offsets.max()
            depth = min(reached, _DEPTH[1] * longest, _DEPTH[2] * np.ptp(x))
            bottom = z.max() + max(depth, 4 * margin)
        elif not z.max() + margin <= bottom <= surface + 2 * self.depths[-1]:
            raise InputError(
                f"depth is in m, from {z.max() + margin:.0f} to "
                f"{surface + 2 * self.depths[-1]:.0f} for this record, not {bottom:g}"
            )
        cell = data.surface_velocity / data.band[1] / _CELLS_A_WAVELENGTH
        top = 0.0 if 0 < z.min() < margin else z.min() - cell / 2
        grid = Grid.around([[x.min() - margin, top], [x.max() + margin, bottom]], cell)
        profile = np.interp(grid.z, surface + self.depths, self.interval)
        return VelocityModel(grid, np.repeat(profile[:, None], grid.nx, axis=1))


def _rms(interval: Floats) -> Floats:
    return np.sqrt(np.cumsum(interval**2) / np.arange(1, len(interval) + 1))


def semblance_trend(data: Conditioned) -> Trend:
    """The smooth, rising v(z) whose rms velocity gathers the most semblance (Toldi, 1989).

    It begins at the velocity of the direct wave. One trend serves the whole line, so that dips,
    which raise the stacking velocity in places, count for little.
    """
    traces, surface, period = data.filtered, data.surface_velocity, data.period
    offsets = 2 * traces.half_offsets
    muted = processing.mute(traces, before=offsets / surface + period, taper=period / 2)
    velocities = np.geomspace(_RANGE[0] * surface, min(_RANGE[1] * surface, FASTEST), _TRIALS)
    midpoints, window = traces.midpoints, 2 * round(period / traces.dt / 2) + 1
    width = max(surface * period, 2 * np.ptp(midpoints) / len(np.unique(traces._ends()[0][:, 0])))

    def spectrum(centre: float) -> Floats:
        rows = np.flatnonzero(np.abs(midpoints - centre) <= width / 2)
        if len(np.unique(offsets[rows])) < _LEAST_FOLD:
            return np.empty(0)
        rows = rows[np.argsort(offsets[rows], kind="stable")][:: 1 + len(rows) // _MOST_FOLD]
        gather = processing.agc(muted.select(rows), 4 * period)
        found = oco.velocity_spectrum(gather, velocities, window, 0.4).transpose("time", ...)
        return np.asarray(found.to_numpy()[traces.times > 0])

    centres = np.quantile(midpoints, np.linspace(0.08, 0.92, _GATHERS))
    if not (spectra := [own for own in spread(spectrum, centres.tolist()) if own.size]):
        raise InputError(f"no midpoint has the {_LEAST_FOLD} offsets that velocity analysis needs")
    times, mean = traces.times[traces.times > 0], np.mean(spectra, axis=0)
    mean = ndimage.gaussian_filter(mean, (window / 2, 1), mode="nearest")
    contrast = mean - mean.mean(axis=1, keepdims=True)
    # Few offsets survive the mute at first, and at last the moveout is too small to measure.
    weights = np.minimum(times / (6 * period), 1) ** 2 * (1 - times / times[-1])
    knots = times[-1] * np.linspace(0, 0.85, _KNOTS + 1) ** 1.5

    def interval(steps: Floats) -> Floats:
        logarithms = np.interp(times, knots, np.cumsum(np.r_[0, steps]))
        return np.minimum(surface * np.exp(logarithms), max(FASTEST, surface))

    def loss(steps: Floats) -> float:
        at = np.interp(_rms(interval(steps)), velocities, np.arange(_TRIALS))
        along = ndimage.map_coordinates(contrast, [np.arange(len(at)), at], order=1)
        gain = weights @ along / (weights @ contrast.max(axis=1) + 1e-30)
        return float(_STIFFNESS * np.sum(np.diff(steps) ** 2) - gain)

    limits = [(0, np.log(_MOST_STEP))] * _KNOTS
    starts = [np.full(_KNOTS, step) for step in np.linspace(0, limits[0][1], 20)]
    best = optimize.minimize(loss, min(starts, key=loss), method="Nelder-Mead", bounds=limits)
    return Trend(times, velocities, mean, interval(best.x), len(spectra))
