"""First breaks on zero-phase, band-limited records, where an arrival has a peak but no onset."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from slowness._runtime.errors import InputError
from slowness._runtime.types import Bools, Floats
from slowness.survey import Picks
from slowness.survey.gathers import offsets, shot_rows
from slowness.workflows.conditioning import Conditioned

_ABOVE_NOISE = 4.5  # deviations
# A peak must reach these fractions of the largest amplitude within so many periods, or it may be
# a side lobe.
_SIDE_LOBES = (0.6, 0.6), (0.3, 1.6), (0.12, 4.0), (0.05, 8.0), (0.02, 20.0)
_NEIGHBOURS, _MOST_JUMP = 9, 0.15  # traces, and periods
_ERROR, _RELATIVE_ERROR = 0.05, 0.005  # of the period, and of the time
FEWEST_PICKS, _MOST_PICKS = 100, 2000


def first_peaks(data: Conditioned) -> Picks:
    """The time of the first main peak, on an even sample of the traces where it is continuous."""
    traces, surface, period = data.peaked, data.surface_velocity, data.period
    if traces is None:
        raise InputError("the records have no direct wave")
    distances, times = offsets(traces), np.full(len(traces), np.nan)
    sources, receivers = traces._ends()
    shots = shot_rows(traces)
    for rows in shots:
        found = traces.t0 + traces.dt * _first_peak(traces.data[rows], period / traces.dt)
        found[(found > 1.2 * distances[rows] / surface + period / 2) | (found <= 0)] = np.nan
        side = np.sign(receivers[rows, 0] - sources[rows, 0])
        for own in (side < 0, side > 0):
            good = _is_continuous(distances[rows[own]], found[own], period)
            times[rows[own][good]] = found[own][good]
    rows = np.concatenate(shots)
    rows = rows[np.isfinite(times[rows]) & (distances[rows] > surface * period / 2)]
    if len(rows) < FEWEST_PICKS:
        raise InputError(f"only {len(rows)} first arrivals could be picked")
    rows = rows[:: 1 + len(rows) // _MOST_PICKS]
    errors = _ERROR * period + _RELATIVE_ERROR * times[rows]
    return Picks(sources[rows], receivers[rows], times[rows], errors)


def _first_peak(data: NDArray[np.float32], period: float) -> Floats:
    """In samples, or NaN. The noise is that of the quietest quarter of the gather's windows."""
    size = np.abs(data)
    power = ndimage.uniform_filter1d(data**2, round(3 * period), axis=1)
    is_peak = data > _ABOVE_NOISE * np.sqrt(max(np.quantile(power, 0.15), 0))
    is_peak[:, [0, -1]] = False
    is_peak[:, 1:-1] &= (data[:, 1:-1] > data[:, :-2]) & (data[:, 1:-1] >= data[:, 2:])
    for share, reach in _SIDE_LOBES:
        is_peak &= data > share * ndimage.maximum_filter1d(size, 2 * round(reach * period) + 1)
    each, at = np.arange(len(data)), np.clip(is_peak.argmax(axis=1), 1, data.shape[1] - 2)
    before, peak, after = (data[each, at + k].astype(float) for k in (-1, 0, 1))
    bend = np.minimum(before - 2 * peak + after, -1e-300)
    return np.where(is_peak.any(axis=1), at + (before - after) / (2 * bend), np.nan)


def _is_continuous(distances: Floats, times: Floats, period: float) -> Bools:
    """Whether each time follows on from its neighbours', on one side of a shot.

    Where a weak arrival fades, the picks jump to a later one, and all beyond the jump are dropped.
    """
    good = np.zeros(len(times), bool)
    rows = np.flatnonzero(np.isfinite(times))
    rows = rows[np.unique(distances[rows], return_index=True)[1]]
    if len(rows) < _NEIGHBOURS:
        return good
    x, t = distances[rows], times[rows]
    slopes = ndimage.median_filter(np.diff(t) / np.diff(x), _NEIGHBOURS, mode="reflect")
    jumps = np.diff(t) - slopes * np.diff(x)
    level = np.cumsum(np.r_[0, jumps * (np.abs(jumps) > _MOST_JUMP * period)])
    usual = ndimage.median_filter(level, _NEIGHBOURS, mode="reflect")
    good[rows] = (np.abs(level - usual) < _MOST_JUMP * period) & (
        usual < np.minimum.accumulate(usual) + period / 2
    )
    return good
