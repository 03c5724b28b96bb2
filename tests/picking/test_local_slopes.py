"""Picks against closed forms: plane reflectors by their images, and diffractors in a gradient."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from slowness import InputError, ResultWarning, stereo
from slowness.picking import SlopeOptions, local_slopes
from slowness.survey import Traces, all_pairs
from slowness.waves import ricker_at

DT = 0.004
TIMES = DT * np.arange(420)
FEW = SlopeOptions(max_picks=400)


def survey(shot_step, receiver_step, length=1600):
    shots, receivers = (np.arange(0.0, length + 1, step) for step in (shot_step, receiver_step))
    return all_pairs(np.c_[shots, 0 * shots], np.c_[receivers, 0 * receivers])


def planes(s, r):
    """Times under 2,000 m/s, from the image of the source."""
    for distance, dip in ((450, 0.0), (750, 0.2), (1400, -0.25)):
        normal = np.array([-np.sin(dip), np.cos(dip)])
        image = s[:, None] * [1, 0] + 2 * (distance - s * normal[0])[:, None] * normal
        yield np.hypot(image[:, 0] - r, image[:, 1]) / 2000


def diffractors(s, r):
    """Times under 1,800 m/s + 0.7 z, along arcs of circles."""
    for x, z in ((600, 500), (1000, 1000), (700, 1550)):
        squares = (np.array([s, r]) - x) ** 2 + z**2
        yield np.arccosh(1 + 0.49 * squares / (2 * 1800 * (1800 + 0.7 * z))).sum(axis=0) / 0.7


def recorded(earth, ends, noise=0.1, extra=0.0):
    data = sum(ricker_at(TIMES - t[:, None], 20.0) for t in earth(ends[0][:, 0], ends[1][:, 0]))
    data = data + extra + np.random.default_rng(0).normal(0, noise, data.shape)
    return Traces(data, DT, 0.0, *ends)


def errors(earth, picks):
    """Of t, ps and pr against the nearest arrival, and the largest slope."""
    s, r = picks.sources[:, 0], picks.receivers[:, 0]
    t, by_s, by_r = (np.array([*earth(s + a, r + b)]) for a, b in ((0, 0), (0.01, 0), (0, 0.01)))
    own = np.abs(t - picks.times).argmin(axis=0), np.arange(len(picks))
    exact = np.array([t[own], (by_s - t)[own] / 0.01, (by_r - t)[own] / 0.01])
    found = np.array([picks.times, picks.source_slopes, picks.receiver_slopes])
    return found - exact, np.abs(exact[1:]).max()


def share_right(earth, picks):
    (t, ps, pr), largest = errors(earth, picks)
    return np.mean((np.abs(t) < DT) & (np.maximum(np.abs(ps), np.abs(pr)) < 0.02 * largest))


@pytest.fixture(scope="module")
def plain():
    return local_slopes(recorded(planes, survey(40, 20)), FEW)


@pytest.mark.parametrize(
    ("earth", "steps"), [(planes, (40, 20)), (diffractors, (50, 25)), (diffractors, (20, 60))]
)
def test_nine_in_ten_are_within_a_sample_and_two_per_cent(earth, steps):
    picks = local_slopes(recorded(earth, survey(*steps)), FEW).picks
    assert len(picks) == 400 and share_right(earth, picks) > 0.9


def test_the_stated_errors_are_within_a_factor_of_three_of_the_real_ones(plain):
    picks = plain.picks
    stated = picks.time_errors, picks.source_slope_errors, picks.receiver_slope_errors
    ratios = np.median(np.abs(errors(planes, picks)[0]) / stated, axis=1) / 0.6745
    assert ((ratios > 0.5) & (ratios < 3)).all(), ratios


def test_stereotomography_finds_the_velocity_from_them(plain):
    result = stereo.invert(plain.picks)
    assert_allclose(result.model.sample(800, [250, 600, 900]), 2000, rtol=0.015)


def test_the_picks_are_spread_over_the_reflectors_and_the_line(plain):
    picks = plain.picks
    s, r = picks.sources[:, 0], picks.receivers[:, 0]
    which = np.abs(np.array([*planes(s, r)]) - picks.times).argmin(axis=0)
    assert np.bincount(which).min() > 0.2 * len(picks)
    assert np.histogram((s + r) / 2, 4, (200, 1400))[0].min() > 0.12 * len(picks)


def test_the_order_and_the_scale_of_the_traces_do_not_matter(plain):
    traces = recorded(planes, survey(40, 20))
    shuffled = traces.select(np.random.default_rng(1).permutation(len(traces)))
    picks = local_slopes(replace(shuffled, data=2.0**-60 * shuffled.data), FEW).picks
    assert share_right(planes, picks) > 0.9
    assert np.mean(picks.times) == pytest.approx(np.mean(plain.picks.times), rel=0.02)


def test_a_delayed_source_direct_waves_and_head_waves_leave_only_reflections():
    ends = survey(40, 20)
    x = np.abs(ends[1] - ends[0])[:, :1]
    others = 30 / np.sqrt(x + 20) * ricker_at(TIMES - x / 1500, 20.0)
    others += (x > 700) * ricker_at(TIMES - 0.95 - (x - 700) / 2600, 20.0)
    others += 2 * ricker_at(TIMES - 0.12 - x / 1600, 20.0) * 10 / np.sqrt(x + 200)
    found = local_slopes(replace(recorded(planes, ends, extra=others), t0=0.11), FEW)
    assert found.time_zero == pytest.approx(0.11, abs=0.002)
    assert found.summary["left_out"]["direct, refracted or wide-angle"] > 50
    assert np.mean(np.abs(errors(planes, found.picks)[0][0]) < DT) > 0.9


def test_sparse_shots_and_a_narrow_band_are_found_to_be_aliased():
    ends = survey(200, 20, 2400)
    delays = TIMES - next(planes(ends[0][:, 0], ends[1][:, 0]))[:, None]
    ringing = np.cos(2 * np.pi * 25 * delays) * np.exp(-((delays / 0.09) ** 2))
    with pytest.raises(InputError, match=r"\d aliased"):
        local_slopes(Traces(ringing, DT, 0.0, *ends))
    later = ricker_at(delays - 0.45, 25.0)
    with pytest.warns(ResultWarning, match="line is aliased"):
        picks = local_slopes(Traces(ringing + later, DT, 0.0, *ends)).picks
    t, ps, _ = errors(lambda s, r: [next(planes(s, r)) + 0.45], picks)[0]
    assert np.abs(t).max() < DT and np.abs(ps).max() < 1e-5


def test_a_few_reversed_traces_do_no_harm():
    traces = recorded(planes, survey(40, 20))
    signs = np.where(np.random.default_rng(2).random((len(traces), 1)) < 0.05, -1, 1)
    assert (
        share_right(planes, local_slopes(replace(traces, data=signs * traces.data), FEW).picks)
        > 0.9
    )


def test_topography_gives_a_warning():
    traces = recorded(planes, survey(80, 20))
    tilted = {k: getattr(traces, k) @ [[1, 0.1], [0, 1]] for k in ("sources", "receivers")}
    with pytest.warns(ResultWarning, match="slopes of up to 10%"):
        local_slopes(replace(traces, **tilted), FEW)


def test_noise_and_too_few_shots_are_refused():
    traces = recorded(planes, survey(80, 20))
    noise = np.random.default_rng(0).normal(size=traces.data.shape)
    with pytest.raises(InputError, match="coherent reflection"):
        local_slopes(replace(traces, data=noise))
    with pytest.raises(InputError, match="at least 3 shots"):
        local_slopes(traces.select(traces.sources[:, 0] < 100))
    with pytest.raises(InputError, match="no geometry"):
        local_slopes(Traces(noise, DT))


@pytest.mark.parametrize(
    "bad", [{"max_picks": 0}, {"min_semblance": 65}, {"max_angle": 50}, {"min_velocity": 1.5}]
)
def test_an_option_in_the_wrong_unit_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        SlopeOptions(**bad)
