import numpy as np
import pytest
from numpy.testing import assert_allclose

from slowness.crosswell import project_to_plane, reflection_trace
from slowness.survey import Picks, all_pairs


def survey(first, second):
    sources, receivers = all_pairs(first, second)
    times = np.linalg.norm(receivers - sources, axis=1) / 3000
    return Picks(
        sources[:, ::2], receivers[:, ::2], times, times / 100, sources[:, 1], receivers[:, 1]
    )


Z = np.linspace(0, 100, 6)


@pytest.mark.parametrize("separation", [None, 60.0])
def test_the_correction_is_exact_in_uniform_rock(separation):
    picks = survey(np.c_[0.1 * Z, 0.3 * Z, Z], np.c_[50 - 0.05 * Z, 20 - 0.2 * Z, Z])
    flat = project_to_plane(picks, separation)
    assert flat.source_y is None
    assert_allclose(np.linalg.norm(flat.receivers - flat.sources, axis=1) / flat.times, 3000)
    assert_allclose(flat.errors, flat.times / 100)
    assert np.array_equal(flat.sources[:, 1], picks.sources[:, 1])
    if separation:
        assert set(flat.sources[:, 0]) == {0} and set(flat.receivers[:, 0]) == {60}


@pytest.mark.parametrize("heading", [(0.6, -0.8), (0.0, 1.0), (-1.0, 0.0)])
def test_wells_in_one_plane_keep_their_times_at_any_azimuth(heading):
    def well(along):
        return np.c_[np.outer(along, heading) + np.array([500_000, 7_000_000]), Z]

    picks = survey(well(0.1 * Z), well(80 - 0.2 * Z))
    flat = project_to_plane(picks)
    assert_allclose(flat.times, picks.times, rtol=1e-9)
    assert_allclose(flat.receivers[:6, 0], 75 - 0.2 * Z, atol=1e-6)


def test_one_interface_reflects_a_ricker_wavelet_at_its_depth():
    depth = (np.arange(2000) + 0.5) / 10
    trace = reflection_trace(np.where(depth < 100, 2000.0, 3000.0), 0.1, 50.0)
    assert trace.max() == pytest.approx(0.2, rel=1e-3)
    # The wavelet crosses zero at a time of 1 / (π f √2) either side.
    crossings = depth[np.flatnonzero(np.diff(np.sign(trace)))[:2]]
    lag = 1 / (np.pi * 50 * np.sqrt(2))
    assert crossings == pytest.approx([100 - 1000 * lag, 100 + 1500 * lag], abs=0.1)
