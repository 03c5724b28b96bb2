"""The spectrum and the dominant frequency of traces, and their analytic signal."""

from math import ceil

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from slowness._runtime.errors import InputError
from slowness._runtime.types import Floats
from slowness.survey import Traces

_MOST_TRACES = 1000


def spectrum(traces: Traces) -> tuple[Floats, Floats]:
    """Frequencies, and the mean amplitude of up to 2,000 live traces, each of unit energy.

    The white noise that the top fifth of the frequencies shows is subtracted.
    """
    from scipy.signal import periodogram

    live = np.flatnonzero(np.ptp(traces.data, axis=1))
    if not len(live):
        raise InputError("every trace is zero or constant")
    data = traces.data[live[:: ceil(len(live) / 2000)]].astype(float)
    data /= np.linalg.norm(data, axis=1, keepdims=True)
    frequencies, power = periodogram(data, 1 / traces.dt, ("tukey", 0.1), 4 * data.shape[1])
    power = power.mean(axis=0)
    amplitudes = np.sqrt(np.maximum(power - np.median(power[-len(power) // 5 :]), 0))
    return frequencies, amplitudes / (amplitudes.max() or 1)


def dominant_frequency(traces: Traces) -> float:
    """In Hz: the centroid of the power spectrum, where it is above a quarter of its peak.

    Each trace counts alike, and the white noise that the top frequencies show is subtracted.
    """
    live = np.flatnonzero(np.ptp(traces.data, axis=1))
    if not len(live):
        raise InputError("every trace is zero or constant")
    data = traces.data[live[:: ceil(len(live) / _MOST_TRACES)]].astype(float)
    data -= data.mean(axis=1, keepdims=True)
    power = np.abs(fft.rfft(data / np.linalg.norm(data, axis=1, keepdims=True))) ** 2
    power = ndimage.uniform_filter1d(power.mean(axis=0), 3)
    power -= 0.9 * np.median(power[-len(power) // 5 :])
    power *= power > power.max() / 4
    return float(power @ fft.rfftfreq(data.shape[1], traces.dt) / power.sum())


def analytic(data: NDArray[np.float32]) -> NDArray[np.complex64]:
    """Each row plus i times its Hilbert transform, padded so that its ends do not wrap round."""
    count = data.shape[1]
    length = fft.next_fast_len(count + count // 4, real=True)
    spectrum = 2 * fft.rfft(data, length)
    spectrum[:, 0] = 0
    return np.ascontiguousarray(fft.ifft(spectrum, length)[:, :count])
