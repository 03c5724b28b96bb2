import numpy as np
import pytest
from scipy.signal import hilbert

from slowness.processing import direct_wave, mute
from slowness.survey import Traces
from slowness.waves import ricker_at

TIMES = 0.002 * np.arange(600)


def gather(data, x):
    return Traces(data, 0.002, 0.0, x * [0, 0], x * [1, 0])


def rotated(times, degrees):
    return np.real(hilbert(ricker_at(times, 20.0)) * np.exp(1j * np.radians(degrees)))


@pytest.mark.parametrize("degrees", [0, 70, 180])
def test_the_delay_and_the_phase_of_the_source_leave_a_reflection(degrees):
    x = np.arange(20.0, 900, 20)[:, None]
    arrivals = np.hypot(x, 1400) / 2000
    data = rotated(TIMES - 0.13 - x / 1700, degrees) * 10 / np.sqrt(x)
    data += 0.1 * rotated(TIMES - 0.13 - arrivals, degrees)
    data += np.random.default_rng(0).normal(0, 0.003, data.shape)
    found = direct_wave(gather(data, x))
    assert (found.velocity, found.time_zero) == pytest.approx((1700, 0.13), rel=0.01)
    mended = found.corrected(gather(data, x), line_source=False)
    late = np.abs(mended.times - arrivals[0]) < 0.1
    expected = 0.1 * ricker_at(mended.times[late] - arrivals[0], 20.0)
    assert np.corrcoef(mended.data[0, late], expected)[0, 1] > 0.98


@pytest.mark.parametrize("nearest", [0, 250, 600])
@pytest.mark.parametrize("depth", [150, 400])
def test_a_reflection_is_not_taken_for_it(nearest, depth):
    x = np.arange(nearest, nearest + 1200.0, 20)[:, None]
    arrivals = np.hypot(x, 2 * depth) / 2000
    assert direct_wave(gather(ricker_at(TIMES - arrivals, 20.0) / arrivals, x)) is None


def test_noise_has_none():
    x = np.arange(20.0, 900, 20)[:, None]
    assert direct_wave(gather(np.random.default_rng(0).normal(size=(len(x), 600)), x)) is None


def test_the_edge_of_a_mute_is_not_taken_for_it():
    x = np.arange(20.0, 900, 20)[:, None]
    late = np.maximum(TIMES - x / 1500, 0)
    ringing = np.sin(40 * np.pi * late) * np.exp(-4 * late) / np.sqrt(x)
    assert direct_wave(mute(gather(ringing, x), before=x[:, 0] / 1500 + 0.1, taper=0.02)) is None


def test_a_wide_gap_and_ground_roll_are_doubted():
    x = np.arange(200.0, 500, 5)[:, None]
    found = direct_wave(gather(ricker_at(TIMES - 0.08 - x / 500, 20.0) / np.sqrt(x), x))
    assert "set time_zero" in found.warnings[0] and "ground roll" in found.warnings[1]
