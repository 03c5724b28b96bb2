"""Slant stacks of a few neighbouring traces, and the traveltime surface that best aligns them.

Times are in samples of the analytic signal. About a central trace an event arrives at

    t + pₐ a + p_b b + ½ (A a² + 2 C a b + B b²),

where a and b are the distances along the two axes of the survey: b within a gather, and a from
one gather to the next.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from slowness._runtime.jit import vector_kernel
from slowness._runtime.types import Floats, Ints

Signal = NDArray[np.complex64]

COLUMNS = (
    *("time", "slope_a", "slope_b", "curvature_a", "curvature_ab", "curvature_b"),
    *("time_error", "slope_a_error", "slope_b_error", "semblance", "alias"),
)
_HALF_WINDOW, _SLOPE_STEP = 0.6, 0.15  # in periods: of a window, and of the outermost trace's shift
_ITERATIONS = 4
_REVERSED = 0.65 * np.pi  # a trace so far out of phase has the wrong polarity, not a delay
_LEAST_SEMBLANCE = 0.4  # along a straight line in one gather
_WEAKEST, _SIDE_LOBE = 1e-3, 0.15  # of the gather's largest beam, and of any within two periods


@vector_kernel
def _stack(
    signal: Signal, rows: Ints, weights: Floats, starts: Floats, count: int
) -> tuple[Signal, NDArray[np.float32]]:
    """The weighted sums of the rows and of their power, for `count` samples from each of `starts`.

    `starts` is ``[stack, row]``. Samples outside the record are zero.
    """
    beams = np.zeros((len(starts), count), np.complex64)
    power = np.zeros((len(starts), count), np.float32)
    for k in range(len(starts)):
        for n in range(len(rows)):
            first, trace, weight = int(np.floor(starts[k, n])), signal[rows[n]], weights[n]
            late = np.float32(starts[k, n] - first)
            for j in range(max(0, -first), min(count, len(trace) - 1 - first)):
                value = trace[first + j] + late * (trace[first + j + 1] - trace[first + j])
                beams[k, j] += np.float32(weight) * value
                power[k, j] += np.float32(weight) * (value.real**2 + value.imag**2)
    return beams, power


def _windows(signal: Signal, rows: Ints, starts: Floats, count: int) -> Signal:
    """``[event, row, time]``: `count` samples from each of `starts`."""
    first = np.floor(starts).astype(int)[..., None]
    at = np.clip(first + np.arange(count + 1), 0, signal.shape[1] - 1)
    values = signal[rows[:, None], at]
    return np.asarray(values[..., :-1] + (starts[..., None] - first).astype("f4") * np.diff(values))


@dataclass(frozen=True, eq=False)
class Patch:
    """The `rows` of the signal near a central trace, their distances from it and their weights."""

    signal: Signal
    rows: Ints
    a: Floats
    b: Floats
    weights: Floats
    period: float
    steepest: float  # the largest slope that a ray can have

    @property
    def _half(self) -> int:
        return ceil(_HALF_WINDOW * self.period)

    def _slopes(self, distances: Floats) -> Floats:
        count = ceil(self.steepest * np.abs(distances).max() / (_SLOPE_STEP * self.period))
        return np.linspace(-self.steepest, self.steepest, 2 * max(count, 2) + 1)

    def events(self, earliest: float, latest: float) -> Floats:
        """A row of `COLUMNS` for each event between two times."""
        times, slopes, alias = self._within_gather(earliest, latest)
        if not len(times):
            return np.empty((0, len(COLUMNS)))
        across, other = self._across_gathers(times, slopes)
        fitted = self._refined(np.c_[times, across, slopes, np.zeros((len(times), 3))])
        fitted[:, COLUMNS.index("alias")] = np.maximum(alias, other)
        return fitted

    def _within_gather(self, earliest: float, latest: float) -> tuple[Floats, Floats, Floats]:
        """The time and slope of each peak of the gather's slant stack, and its alias's strength."""
        own, first = self.a == 0, max(int(earliest - 2 * self.period), 0)
        count = int(min(latest + 2 * self.period, self.signal.shape[1])) - first
        rows, b, weights = self.rows[own], self.b[own], self.weights[own] / self.weights[own].sum()
        slopes = self._slopes(b)
        beams, power = _stack(self.signal, rows, weights, first + np.outer(slopes, b), count)
        energy, width = beams.real**2 + beams.imag**2, 2 * self._half + 1
        best = energy.max(axis=0)
        floor = _SIDE_LOBE**2 * ndimage.maximum_filter1d(best, round(4 * self.period))
        peaks = (best == ndimage.maximum_filter1d(best, width)) & (best > floor)
        peaks &= best > _WEAKEST**2 * best.max()
        times = np.flatnonzero(peaks[: count - width])
        times = times[(times > max(earliest - first, width)) & (times <= latest - first)]
        window = times[:, None] + np.arange(-self._half, self._half + 1)
        summed, each = energy[:, window].sum(axis=-1).T, np.arange(len(times))
        at = energy[:, times].argmax(axis=0)
        kept = summed[each, at] > _LEAST_SEMBLANCE * power[at[:, None], window].sum(axis=-1)
        kept &= (at > 0) & (at < len(slopes) - 1)
        return first + times[kept], slopes[at[kept]], _second_peak(summed[kept])

    def _across_gathers(self, times: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """The slope that stacks each event best from gather to gather, and its alias's strength."""
        trials = self._slopes(self.a)
        starts = (times[:, None] - self._half + np.outer(slopes, self.b))[:, None]
        starts = (starts + np.outer(trials, self.a)).reshape(-1, len(self.rows))
        beams, _ = _stack(self.signal, self.rows, self.weights, starts, 2 * self._half + 1)
        summed = np.sum(beams.real**2 + beams.imag**2, axis=1).reshape(len(times), -1)
        return trials[summed.argmax(axis=1)], _second_peak(summed)

    def _refined(self, surfaces: Floats) -> Floats:
        """Fit each surface to the delays of the traces from their stack, and centre its window."""
        a, b, half, weights = self.a, self.b, self._half, self.weights / self.weights.sum()
        design = np.c_[np.ones(len(a)), a, b, a * a / 2, a * b, b * b / 2]
        scale = np.abs(design).max(axis=0)
        solver = np.linalg.pinv(design / scale * np.sqrt(weights)[:, None], 1e-6) * np.sqrt(weights)
        solver /= scale[:, None]
        steps = np.arange(-half, half + 1.0)
        taper = np.cos(np.pi / 2 * steps / (half + 1)).astype("f4")
        parabola = np.linalg.pinv(np.vander(steps, 3) * taper[:, None] ** 2) * taper**2
        for _ in range(_ITERATIONS):
            windows = _windows(self.signal, self.rows, surfaces @ design.T - half, len(steps))
            beams = np.einsum("n,knt->kt", weights.astype("f4"), windows)
            frequency = np.angle(np.vecdot(beams[:, :-1], beams[:, 1:] * taper[1:]))  # rad/sample
            frequency = np.maximum(frequency, np.pi / self.period)[:, None]
            products = np.vecdot((beams * taper)[:, None], windows)
            is_reversed = np.abs(np.angle(products)) > _REVERSED
            delays = -np.angle(np.where(is_reversed, -products, products)) / frequency
            change = delays @ solver.T
            bend, tilt, _ = parabola @ np.log(np.abs(beams) + 1e-30).T
            centre = np.clip(-tilt / (2 * np.minimum(bend, -1e-9)), -half / 2, half / 2)
            surfaces += change
            surfaces[:, 0] += centre
        scatter = np.sqrt((delays - change @ design.T) ** 2 @ weights * len(a) / max(len(a) - 6, 1))
        errors = np.outer(scatter, np.linalg.norm(solver[:3], axis=1))
        # The peak of an envelope is less sharp than the phase, by the ratio of the bandwidth.
        errors[:, 0] *= np.hypot(1, frequency[:, 0] / np.sqrt(np.maximum(-2 * bend, 1e-9)))
        energy = np.abs(beams) ** 2 @ taper
        semblance = energy / (np.abs(windows) ** 2 @ taper @ weights + 1e-30)
        semblance[np.abs(centre) > half / 4] = 0  # the envelope has no peak here
        return np.c_[surfaces, errors, semblance, 0 * energy]


def _second_peak(energy: Floats) -> Floats:
    """For each row, the height of its second local maximum over that of its first."""
    padded = np.pad(energy, [(0, 0), (1, 1)])
    peaks = np.sort(energy * ((energy > padded[:, :-2]) & (energy >= padded[:, 2:])), axis=1)
    return np.asarray(peaks[:, -2] / np.maximum(peaks[:, -1], 1e-30))
