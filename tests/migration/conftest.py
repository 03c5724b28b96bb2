"""A line over plane reflectors in a constant gradient, with times from the closed form."""

import numpy as np
import pytest
from scipy.signal import hilbert

from slowness.grid import Grid
from slowness.survey import Traces
from slowness.velocity import VelocityModel
from slowness.waves import ricker_at


class Earth:
    """v = 1800 + 0.6 z, and reflectors as their depth at x = 1200 m and their dip in degrees."""

    frequency, grid = 12.0, Grid(nx=60, nz=60, dx=40.0, dz=20.0)
    planes = ((400.0, 0.0), (750.0, 25.0))

    def velocity(self, z):
        return 1800 + 0.6 * z

    def model(self, factor=1.0):
        velocity = self.velocity(self.grid.z)[:, None] + 0 * self.grid.x
        return VelocityModel(self.grid, factor * velocity)

    def depth(self, plane, x):
        return plane[0] + np.tan(np.radians(plane[1])) * (x - 1200)

    def time(self, points, x, z):
        square = (points[:, :1] - x) ** 2 + (points[:, 1:] - z) ** 2
        product = self.velocity(points[:, 1:]) * self.velocity(z)
        return np.arccosh(1 + 0.6**2 * square / (2 * product)) / 0.6

    def line(self, shots=None, offsets=None, ground=lambda x: 0 * x):
        shots = np.arange(100.0, 2400, 100) if shots is None else shots
        offsets = np.arange(-1000.0, 1001, 25) if offsets is None else offsets
        s, r = (a.ravel() for a in np.broadcast_arrays(shots[:, None], shots[:, None] + offsets))
        kept = (r >= 0) & (r <= 2400)
        return np.c_[s, ground(s)][kept], np.c_[r, ground(r)][kept]

    def traces(self, planes=None, ends=None, point_sources=False, direct=False, delay=0.0):
        """By Fermat's principle. A line source's far field lags by 45°."""
        (sources, receivers), x = ends or self.line(), np.arange(-600.0, 3000, 5)
        times, data = 0.004 * np.arange(330) - delay, 0.0
        for plane in planes or self.planes:
            z = np.maximum(self.depth(plane, x), 250)
            arrival = (self.time(sources, x, z) + self.time(receivers, x, z)).min(axis=1)[:, None]
            data = data + 0.1 * ricker_at(times - arrival, self.frequency) / np.sqrt(arrival)
        if direct:
            arrival = self.time(sources, receivers[:, :1], receivers[:, 1:])
            data = data + ricker_at(times - arrival, self.frequency) / np.sqrt(arrival + 0.01)
        if not point_sources:
            data = (hilbert(data, 1024)[:, :330] * np.exp(-0.25j * np.pi)).real
        return Traces(data, 0.004, sources=sources, receivers=receivers)

    def peaks(self, result, plane, columns=(800, 1000, 1200, 1400)):
        """The worst error of depth in wavelengths, and phase in degrees at the true depth."""
        errors, phases, grid = [], [], result.grid
        for j in np.searchsorted(grid.x, columns):
            depth = self.depth(plane, grid.x[j])
            wavelength, z = self.velocity(depth) / self.frequency, grid.z
            near = depth + np.linspace(-0.5, 0.5, 401) * wavelength
            signal = np.sinc((near[:, None] - z) / grid.dz) @ hilbert(result.image[:, j])
            errors.append((near[signal.real.argmax()] - depth) / wavelength)
            phases.append(np.angle(signal[200], deg=True))
        return np.abs(errors).max(), np.abs(phases).max()


@pytest.fixture(scope="session")
def earth():
    return Earth()


@pytest.fixture(scope="session")
def reflections(earth):
    return earth.traces()
