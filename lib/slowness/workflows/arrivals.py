"""First breaks on zero-phase, band-limited records, whose arrivals have no onset."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from slowness._runtime.errors import InputError
from slowness._runtime.types import Bools, Floats
from slowness.processing.spectra import analytic
from slowness.survey import Picks
from slowness.survey.gathers import offsets, shot_rows
from slowness.workflows.conditioning import Conditioned

_ABOVE_NOISE = 4.5  # deviations
# A peak must reach these fractions of the largest envelope within so many periods, or it may be
# a side lobe.
_SIDE_LOBES = (0.3, 2.0), (0.15, 4.0), (0.06, 8.0), (0.02, 20.0)
_NEIGHBOURS, _MOST_JUMP = 9, 0.15  # traces, and periods
_ERROR, _RELATIVE_ERROR = 0.05, 0.005  # of the period, and of the time
FEWEST_PICKS, _MOST_PICKS = 100, 2000


def first_arrivals(data: Conditioned) -> Picks:
    """The centre of the first arrival, on an even sample of the traces where it is continuous.

    It is timed where its envelope rises through half its height, which neither a change of phase
    nor a later arrival moves much. The direct wave shows how long before the centre that is.
    """
    traces, surface, period = data.filtered, data.surface_velocity, data.period
    if data.direct is None:
        raise InputError("the records have no direct wave")
    distances, times = offsets(traces), np.full(len(traces), np.nan)
    (sources, receivers), shots = traces._ends(), shot_rows(traces)
    for rows in shots:
        found = traces.t0 + traces.dt * _half_rise(traces.data[rows], period / traces.dt)
        found[found > 1.2 * distances[rows] / surface] = np.nan
        side = np.sign(receivers[rows, 0] - sources[rows, 0])
        for own in (side < 0, side > 0):
            good = _is_continuous(distances[rows[own]], found[own], period)
            times[rows[own][good]] = found[own][good]
    rows = np.concatenate(shots)
    rows = rows[np.isfinite(times[rows]) & (distances[rows] > data.wavelength / 2)]
    if len(rows) < FEWEST_PICKS:
        raise InputError(f"only {len(rows)} first arrivals could be picked")
    near = rows[distances[rows] < distances[rows].min() + 2 * data.wavelength]
    times += np.median(distances[near] / surface - times[near])
    rows = rows[times[rows] > 0][:: 1 + len(rows) // _MOST_PICKS]
    errors = _ERROR * period + _RELATIVE_ERROR * times[rows]
    return Picks(sources[rows], receivers[rows], times[rows], errors)


def _half_rise(data: NDArray[np.float32], period: float) -> Floats:
    """In samples, or NaN. The noise is that of the gather's quietest windows."""
    envelope = np.abs(analytic(data))
    power = ndimage.uniform_filter1d(data**2, round(3 * period), axis=1)
    is_peak = envelope > _ABOVE_NOISE * np.sqrt(max(np.quantile(power, 0.15), 0))
    is_peak[:, :-1] &= envelope[:, :-1] >= envelope[:, 1:]
    is_peak[:, 1:] &= envelope[:, 1:] > envelope[:, :-1]
    is_peak[:, -1] = False
    for share, reach in _SIDE_LOBES:
        is_peak &= envelope > share * ndimage.maximum_filter1d(envelope, 2 * round(reach * period))
    each, peak, samples = np.arange(len(data)), is_peak.argmax(axis=1), np.arange(data.shape[1])
    half = envelope[each, peak] / 2
    last = np.max(np.where((envelope < half[:, None]) & (samples < peak[:, None]), samples, -1), 1)
    below, above = envelope[each, last], envelope[each, last + 1]
    return np.where(last >= 0, last + (half - below) / np.maximum(above - below, 1e-30), np.nan)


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
    is_first = usual < np.minimum.accumulate(usual) + period / 2
    good[rows] = is_first & (np.abs(level - usual) < _MOST_JUMP * period)
    return good
