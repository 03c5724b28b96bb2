"""The frequencies that hold signal, and the bands that cover them."""

from math import ceil, log

import numpy as np
import pandas as pd
from scipy.fft import ifft, next_fast_len, rfft

from slowness._runtime.errors import InputError, require_type
from slowness.fwi.filters import CORNER
from slowness.fwi.options import FwiOptions
from slowness.processing.spectra import spectrum
from slowness.survey import Traces
from slowness.survey.gathers import shot_rows

_BAND_RATIO = 1.5
# Fractions of the peak of the amplitude spectrum. The first release used the former low one.
_FLOOR, _FORMER_FLOOR, _HIGH_CUT, _HALF_POWER = 0.05, 0.1, 0.2, 0.5**0.5
_WIDTH, _MOST_TRACES = 0.08, 100  # of the narrow filters, relative to their centres
_LOUD = 0.5  # of the signal's energy in the first band: more noise below it is filtered out


def signal_to_noise(traces: Traces) -> pd.DataFrame:
    """Estimate the power of the signal and of the noise, frequency by frequency.

    Parameters
    ----------
    traces : survey.Traces
        Shot gathers, with their geometry. Up to 100 live traces are measured.

    Returns
    -------
    pandas.DataFrame
        By ``frequency`` in Hz, from two cycles to the record up to a third of the sampling rate:
        the power spectral densities ``signal`` and ``noise``, relative to the peak of their sum.

    Raises
    ------
    InputError
        If the traces have no geometry, or are all zero.

    Notes
    -----
    Each trace is scaled to unit energy, and passed through narrow Gaussian filters. Noise is both
    stationary and incoherent. The first gives its power as the median of the squared envelope
    over ln 2. The second gives it as a sixth of the power of the second difference between
    neighbouring traces. Signal can raise either estimate, so the smaller counts.

    Examples
    --------
    >>> from slowness.waves import ricker_at
    >>> pulses = ricker_at(0.004 * np.arange(1000) - 1, 10.0) * np.ones((50, 1))
    >>> noisy = pulses + np.random.default_rng(0).normal(0, 0.05, pulses.shape)
    >>> line = [(10.0 * k, 0.0) for k in range(50)]
    >>> found = signal_to_noise(Traces(noisy, 0.004, sources=[(0, 9)] * 50, receivers=line))
    >>> usable = found.index[found.signal > found.noise]
    >>> round(usable.min()), round(usable.max())
    (2, 20)
    """
    require_type("traces", traces, Traces)
    shots, count = shot_rows(traces), traces.data.shape[1]
    triples = np.hstack([[rows[:-2], rows[1:-1], rows[2:]] for rows in shots])
    if not triples.size:  # with no neighbours, nothing shows noise
        triples = np.tile(np.concatenate(shots), (3, 1))
    data = traces.data[triples[:, :: ceil(triples.shape[1] / _MOST_TRACES)]].astype(float)
    data -= data.mean(axis=2, keepdims=True)
    data /= np.linalg.norm(data, axis=2, keepdims=True) + np.finfo(float).tiny
    data *= np.sin(np.pi / 2 * np.minimum(1, np.linspace(20, 0, count))) ** 2
    length = next_fast_len(2 * count, real=True)
    own, rough = rfft([data[1], data[0] - 2 * data[1] + data[2]], length)
    cycles, rows = np.arange(own.shape[1]) * count / length, []  # to the record
    for centre in np.exp(np.arange(log(2), log(max(count / 3, 2.1)), _WIDTH)):
        near = np.abs(cycles - centre) < 4 * (width := max(_WIDTH * centre, 0.3))
        gain = np.exp(-(((cycles[near] - centre) / width) ** 2) / 2)
        gain /= np.linalg.norm(gain)
        envelope = np.abs(ifft(own[:, near] * gain, 4 * len(gain), norm="forward")) ** 2
        steady = np.median(envelope[:, : envelope.shape[1] * count // length], axis=1).mean()
        total, uneven = (np.square(np.abs(a[:, near] * gain)).sum(1).mean() for a in (own, rough))
        noise = min(total, steady * count / length / log(2), uneven / 6)
        rows.append([centre / count / traces.dt, total - noise, noise])
    table = pd.DataFrame(rows, columns=["frequency", "signal", "noise"]).set_index("frequency")
    return table / (table.sum(axis=1).max() or 1)


def lowest_usable(traces: Traces) -> tuple[float, bool]:
    """The frequency from which the signal exceeds the noise, and if the noise below is loud."""
    table = signal_to_noise(traces)
    hertz, signal, noise = table.index.to_numpy(), table.signal.to_numpy(), table.noise.to_numpy()
    usable = (signal > noise) & (signal > _FLOOR**2 * signal.max())
    peak = int(np.argmax(signal * usable if usable.any() else signal))
    first = int(np.flatnonzero(~usable[:peak]).max(initial=-1)) + 1
    wanted = (signal * hertz)[(hertz >= hertz[first]) & (hertz <= _BAND_RATIO * hertz[first])]
    return float(hertz[first]), bool((noise * hertz)[:first].sum() > _LOUD * wanted.sum())


def default_bands(
    traces: Traces, options: FwiOptions, released: bool = False
) -> tuple[tuple[float, ...], float | None]:
    """Bands that rise by a factor of about 1.5 over the frequencies with signal, and a low cut.

    The `released` bands are those with which the first release began its checkpoints.
    """
    frequencies, amplitudes = spectrum(traces)
    lowest, highest, low_cut = options.min_frequency, options.max_frequency, None
    weak = amplitudes[: amplitudes.argmax()] < _FORMER_FLOOR
    onset = frequencies[np.flatnonzero(weak).max(initial=0)]
    first, is_loud = (onset, False) if released else lowest_usable(traces)
    if is_loud:
        low_cut, amplitudes = float(f"{first:.2g}"), amplitudes * (frequencies >= first)
    peak, amplitudes = int(amplitudes.argmax()), amplitudes / (amplitudes.max() or 1)
    last = frequencies[peak + np.flatnonzero(np.r_[amplitudes[peak:], 0] < _HIGH_CUT)[0] - 1]
    if not released:
        strong = (amplitudes >= _HALF_POWER) & (frequencies <= last)
        last = max(last, frequencies[strong].max(initial=0) / CORNER)
    if highest is None:
        highest = float(f"{min(last, 0.3 / traces.dt):.2g}")
    elif highest < onset:
        raise InputError(
            f"max_frequency is {highest:g} Hz, but the data have almost no energy below "
            f"{onset:.3g} Hz"
        )
    if lowest is None:  # the first filter's corner is at 1.5 times the lowest usable frequency
        lowest = min(max(first / 0.4, 5 / max(traces.times[-1], traces.dt)), highest)
    if not 0 < lowest <= highest:
        raise InputError(f"min_frequency must not exceed max_frequency, which is {highest:g} Hz")
    count = 1 + ceil(log(highest / lowest) / log(_BAND_RATIO) - 0.2)
    rounded = {float(f"{band:.3g}") for band in np.geomspace(lowest, highest, max(count, 1))[:-1]}
    return (*sorted(rounded), highest), low_cut and min(low_cut, lowest / 2)
