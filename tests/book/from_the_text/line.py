"""Steps 2 and 4 of the picking of slopes, in one gather."""

import numpy as np

b, t = np.linspace(-100, 100, 11), 0.004 * np.arange(256)
squared = (np.pi * 15 * (t - 0.5 - 0.00023 * b[:, None])) ** 2
spectra = np.fft.rfft((1 - 2 * squared) * np.exp(-squared))
omega = 2 * np.pi * np.fft.rfftfreq(256, 0.004)


def shifted(p):
    return spectra * np.exp(1j * np.outer(p * b, omega))


heights = {k: abs(np.fft.ifft(shifted(k * 1e-4).mean(0), 256)).max() for k in range(-6, 7)}
p = max(heights, key=heights.get) * 1e-4
traces = shifted(p)  # sums over time are sums over frequency
stack = traces.mean(0)
power = abs(stack) ** 2
delays = -np.angle((stack.conj() * traces).sum(1)) / (omega @ power / power.sum())
results = {
    "worked_coarse": 1e3 * p,
    "worked_semblance": power.sum() / (abs(traces) ** 2).mean(0).sum(),
    "worked_slope": 1e3 * (p + b @ delays / (b @ b)),
}
