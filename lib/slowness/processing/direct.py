"""The direct wave: the velocity at the surface, time zero and the source wavelet."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from slowness._runtime.errors import require_type
from slowness._runtime.types import Floats
from slowness.processing.spectra import analytic, dominant_frequency
from slowness.survey import Traces

_MOST_TRACES, _FEWEST_TRACES = 3000, 4
# In dominant periods: the moveout that is fitted, the scatter about it, the half-length of the
# wavelet, and the latest time zero that is believed if no receiver is near its source.
_SPAN, _SCATTER, _HALF_LENGTH, _LATEST = 3.0, 0.12, 3.0, 4.0
_NEAR_MUTE, _WIDE_GAP = 1.1, 1.5  # periods, and wavelengths to the nearest receiver
_GROUND_ROLL = 900.0  # m/s
_LEAST_DECAY = 0.15  # the power of distance by which the amplitude falls: a line source has 0.5


@dataclass(frozen=True, eq=False)
class DirectWave:
    """The wave that runs straight from the source to the nearest receivers.

    Parameters
    ----------
    velocity : float
        In m/s.
    time_zero : float
        In s on the traces' axis: when the centre of the wavelet left the source.
    wavelet : ndarray
        The stack of the wave along its moveout, with a peak of one. Its middle sample is at
        `time_zero`, and its interval is that of the traces.
    phase : float
        Of the wavelet at its centre, in radians. It is zero for a symmetric peak.
    warnings : tuple of str
        Reasons to doubt that it is the direct wave: a wide gap to the nearest receiver, or the
        low velocity of ground roll.
    """

    velocity: float
    time_zero: float
    wavelet: Floats
    phase: float
    warnings: tuple[str, ...] = ()

    def corrected(self, traces: Traces, *, line_source: bool = True) -> Traces:
        """Remove the delay and the phase of the source wavelet, and keep its amplitudes.

        Parameters
        ----------
        traces : Traces
            With the time axis of those on which the wave was measured.
        line_source : bool, optional
            Whether to leave the lag of 45° that every wave from a line source has, so that the
            source is zero phase. Otherwise the arrivals themselves are, whatever the source.

        Returns
        -------
        Traces
            With `t0` less by `time_zero`, and a direct wave of positive polarity.

        Raises
        ------
        InputError
            If `traces` is not `Traces`.
        """
        require_type("traces", traces, Traces)
        count, half = traces.data.shape[1], len(self.wavelet) // 2
        length = fft.next_fast_len(count + 2 * half, real=True)
        spectrum = fft.rfft(np.roll(np.pad(self.wavelet, (0, length - 2 * half - 1)), -half))
        # Where the wavelet has no energy, its phase is taken to be that at its centre.
        turn = np.angle(spectrum + 0.03 * np.abs(spectrum).max() * np.exp(1j * self.phase))
        response = np.exp(-1j * (turn + line_source * np.pi / 4)).astype(np.complex64)
        data = fft.irfft(fft.rfft(traces.data, length) * response, length)[:, :count]
        return replace(traces, data=data, t0=traces.t0 - self.time_zero)


def direct_wave(traces: Traces) -> DirectWave | None:
    """Find the direct wave on the near traces of a line, and stack it.

    Parameters
    ----------
    traces : Traces
        Shot gathers of one component, with their geometry.

    Returns
    -------
    DirectWave or None
        None if the first strong arrival on the near traces is not on a straight line against
        distance, fits a hyperbola better, does not decay, or is the edge of a mute.

    Raises
    ------
    InputError
        If the traces have no geometry, mix components or are all dead.

    Notes
    -----
    The arrival is the first peak of the envelope that reaches half of the largest. A line
    t = t₀ + x/v is fitted to it over three periods of moveout, by the median of slopes (Theil,
    1950). Where the velocity rises quickly with depth, v is an average over the top half of a
    wavelength. If ground roll dominates the near traces, v is its velocity.

    Examples
    --------
    >>> from slowness.waves import ricker_at
    >>> x, times = np.arange(25.0, 800, 25)[:, None], 0.004 * np.arange(250)
    >>> data = ricker_at(times - 0.1 - x / 1500, 15.0) / np.sqrt(x)
    >>> found = direct_wave(Traces(data, 0.004, 0.0, x * [0, 0], x * [1, 0]))
    >>> round(found.velocity), round(found.time_zero, 3)
    (1500, 0.1)
    """
    require_type("traces", traces, Traces)
    traces._require_one_component()
    period = 1 / dominant_frequency(traces) / traces.dt
    distances = np.hypot(*np.subtract(*traces._ends()).T)
    live = np.flatnonzero((np.ptp(traces.data, axis=1) > 0) & (distances > 0))
    live = live[np.argsort(distances[live], kind="stable")]
    if len(live) < _FEWEST_TRACES:
        return None
    # Every distance is sampled, and the short ones densely.
    rows = live[np.unique(np.geomspace(1, len(live), _MOST_TRACES).astype(int) - 1)]
    signal, x = analytic(traces.data[rows]), distances[rows]
    samples, heights = _first_peaks(ndimage.gaussian_filter1d(np.abs(signal), period / 10))
    running = np.array([np.median(samples[k : k + 9]) for k in range(len(x))])
    end = np.argmax(np.r_[running > running[0] + _SPAN * period, True])
    near = np.flatnonzero(x <= np.unique(x)[: max(len(np.unique(x[:end])), _FEWEST_TRACES)][-1])
    beyond = near[samples[near] > running[0] + period / 2]  # the source's near field
    near = beyond if len(np.unique(x[beyond])) >= _FEWEST_TRACES else near
    slope, intercept = _line(x[near], samples[near])
    time_zero = traces.t0 + intercept * traces.dt
    scatter = np.median(np.abs(samples[near] - intercept - slope * x[near]))
    if slope * np.ptp(x[near]) < period / 2 or scatter > _SCATTER * period:
        return None
    gap, delay = float(x[0] * slope / period), abs(time_zero) / traces.dt / period
    # A reflection is level at the shortest distances, and so lies above the line there.
    is_straight = gap < 1 and running[0] < intercept + slope * x[4 % len(x)] + period / 4
    decay = -_line(np.log(x[near]), np.log(heights[near]))[0]
    if decay < _LEAST_DECAY or not (delay < _LATEST or is_straight):
        return None
    if delay > 0.25 and _is_hyperbola(x[near], samples[near] + traces.t0 / traces.dt):
        return None
    if _is_mute_edge(traces.data[rows[near]], samples[near], period):
        return None
    wavelet = _stacked(signal[near] / heights[near, None], intercept + slope * x[near], period)
    phase = float(np.angle(wavelet[len(wavelet) // 2]))
    peak = np.abs(wavelet.real).max()
    velocity, doubts = 1 / (slope * traces.dt), []
    if gap > _WIDE_GAP and delay > 0.25:
        doubts.append(
            f"The source's delay, {time_zero:.3g} s, was extrapolated from offsets of {x[0]:,.0f} "
            "m and more. If the first arrival there is not the direct wave, it is wrong: set "
            "time_zero."
        )
    if velocity < _GROUND_ROLL:
        doubts.append(
            f"The strongest early arrival has only {velocity:,.0f} m/s, and was taken for the "
            "direct wave. If it is ground roll, filter it out, or give the velocity at the surface."
        )
    return DirectWave(velocity, float(time_zero), wavelet.real / peak, phase, tuple(doubts))


def _first_peaks(envelopes: Floats) -> tuple[Floats, Floats]:
    """The place in samples and the height of each row's first peak above half its largest."""
    padded = np.pad(envelopes, [(0, 0), (1, 1)])
    strong = envelopes >= 0.5 * envelopes.max(axis=1, keepdims=True)
    at, each = np.argmax(strong & (envelopes >= padded[:, 2:]), axis=1), np.arange(len(envelopes))
    before, height, after = (padded[each, at + k] for k in range(3))
    bend = np.minimum(before - 2 * height + after, -1e-9 * height)
    return at + np.clip((before - after) / (2 * bend), -0.5, 0.5), height


def _grouped(x: Floats, y: Floats) -> list[Floats]:
    """The medians of both in up to 40 even steps of the sorted `x`."""
    edges = np.unique(np.searchsorted(x, np.linspace(x[0], x[-1], 40)))[1:]
    return [np.array([np.median(part) for part in np.split(own, edges)]) for own in (x, y)]


def _is_hyperbola(x: Floats, times: Floats) -> bool:
    """Whether t² is much more nearly linear in x² than t is in x."""
    x, times = _grouped(x, times)
    line = np.polyval(np.polyfit(x, times, 1), x)
    hyperbola = np.sqrt(np.abs(np.polyval(np.polyfit(x**2, times**2, 1), x**2)))
    return bool(np.std(times - hyperbola) < 0.5 * np.std(times - line))


def _is_mute_edge(data: NDArray[np.float32], peaks: Floats, period: float) -> bool:
    """Whether the `peaks` closely follow exact zeros, on traces that are nowhere else so quiet."""
    starts, size = np.argmax(data != 0, axis=1), np.abs(data)
    is_noisy = np.median(size[:, -len(size[0]) // 10 :], axis=1) > 1e-5 * size.max(axis=1)
    return bool(np.mean(is_noisy & (starts > 0) & (peaks - starts < _NEAR_MUTE * period)) > 0.5)


def _line(x: Floats, y: Floats) -> tuple[float, float]:
    """The slope and the intercept of Theil's line."""
    x, y = _grouped(x, y)
    i, j = np.triu_indices(len(x), 1)
    slope = float(np.median((y[j] - y[i]) / (x[j] - x[i]))) if len(i) else 0.0
    return slope, float(np.median(y - slope * x))


def _stacked(signal: NDArray[np.complex64], centres: Floats, period: float) -> NDArray:
    """The tapered mean of the rows, about the samples `centres`."""
    half = ceil(_HALF_LENGTH * period)
    length = fft.next_fast_len(signal.shape[1] + 2 * half)
    advance = np.exp(2j * np.pi * np.outer(centres - half, fft.fftfreq(length)))
    mean = fft.ifft(np.mean(fft.fft(signal, length) * advance, axis=0))[: 2 * half + 1]
    return np.asarray(mean * np.cos(np.linspace(-np.pi / 2, np.pi / 2, 2 * half + 1)) ** 2)
