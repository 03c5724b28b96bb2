"""Weights and errors estimated from the picks, a start that is kept, and the uncertainty."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter
from scipy.special import k1

from slowness import InputError, models, stereo
from slowness.grid import Grid
from slowness.media import AnalyticMedium, SplineGrid
from slowness.stereo._prior import Prior, Shape
from slowness.survey import SlopePicks
from slowness.velocity import VelocityModel

outliers_expected = pytest.mark.filterwarnings("ignore:No pair of rays")


@cache
def line(count=200):
    """Closed-form picks under v = 1800 + 0.05x + 0.7z."""
    rng = np.random.default_rng(0)
    x, z, dip, h = rng.uniform((500, 300, -0.3, 0.3), (3500, 1500, 0.3, 1), (count, 4)).T
    ends = [np.c_[x + z * (dip + side * h), 0 * x] for side in (-1, 1)]
    down, up = (AnalyticMedium(1800, 0.05, 0.7).rays(np.c_[x, z], end) for end in ends)
    return SlopePicks(*ends, down.end_slowness[:, 0], up.end_slowness[:, 0], down.time + up.time)


def accuracy(result, velocity):
    """The rms relative error, the share beyond two deviations, and the rms of their ratio."""
    found = result.to_xarray()
    true, crossed = velocity(found.x.values, found.z.values[:, None]), found.covered.values > 0
    miss = found.v_vertical.values - true
    relative, ratio = (miss / true)[crossed], (miss / found.v_vertical_std.values)[crossed]
    return np.sqrt(np.mean(relative**2)), np.mean(abs(ratio) > 2), np.sqrt(np.mean(ratio**2))


def test_the_prior_has_the_matern_covariance():
    grid = SplineGrid(nx=41, nz=41, right=8000, bottom=4000)
    shape = Shape(np.log(0.1), np.log(2), 0.0)  # 800 m along x and 400 m along z: four nodes
    reference = stereo.SplineModel.isotropic(grid, "isotropic", 2000)
    precision, determinant = Prior(reference, grid, shape, free_trend=False).matern(shape)
    covariance = np.linalg.solve(precision, np.eye(41 * 41)[20 * 41 + 20]).reshape(41, 41)
    distances = np.array([1e-6, 2, 4, 8]) / 4
    for profile in covariance[20, [20, 22, 24, 28]], covariance[[20, 22, 24, 28], 20]:
        assert_allclose(profile, distances * k1(distances), atol=0.04)
    assert determinant == pytest.approx(np.linalg.slogdet(precision)[1])


@outliers_expected
def test_the_errors_of_the_picks_are_relative_weights_whose_size_is_estimated():
    errors = np.where(np.arange(200) % 2, 2e-5, 8e-5)
    noise = errors * np.random.default_rng(1).standard_normal((2, 200)) / 2
    noisy = replace(
        line(),
        source_slopes=line().source_slopes + noise[0],
        receiver_slopes=line().receiver_slopes + noise[1],
    )
    small, large = (
        stereo.invert(replace(noisy, source_slope_errors=e, receiver_slope_errors=e))
        for e in (errors / 16, errors)
    )
    assert small.summary["error_scale"] == pytest.approx(8, rel=0.25)
    assert large.summary["error_scale"] == pytest.approx(small.summary["error_scale"] / 16)
    assert_allclose(small.model.velocity, large.model.velocity, rtol=1e-9)
    assert [w for w in small.summary["warnings"] if "No pair of rays" not in w] == []
    assert_array_equal(small.tomogram.picks.source_slope_errors, errors / 16)
    weights = small.tomogram.robust_weights  # a noisy pick is no outlier if it says so
    assert np.median(weights[::2]) == pytest.approx(np.median(weights[1::2]), abs=0.08)


def test_repeating_the_picks_does_not_make_the_model_more_certain():
    noisy = line().with_noise(2e-3, 1e-5, np.random.default_rng(2))
    options = stereo.StereoOptions(nx=7, nz=5)
    once, often = (
        stereo.invert(noisy.select(np.arange(200).repeat(n)), None, options) for n in (1, 4)
    )
    assert once.summary["design_effect"] < 1.5 and 2.5 < often.summary["design_effect"] < 6
    cells = Grid(nx=4, nz=3, dx=500.0, dz=300.0, x0=1000.0, z0=200.0)
    assert_allclose(often.tomogram.uncertainty(cells), once.tomogram.uncertainty(cells), rtol=0.3)


def test_a_given_smoothing_is_used_as_it_is_even_if_it_is_the_usual_number():
    picks, options = line(60), stereo.StereoOptions(smooth_x=0.003, smooth_z=0.003)
    start = stereo.default_start(picks)
    stages = stereo.invert_in_stages(picks, start, stereo.coarser_grids(start.grid), options)
    given = stereo.invert(picks, options=options)
    assert_allclose(given.spline_model.coefficients, stages[-1].model.coefficients, rtol=1e-6)
    assert (given.summary["chosen"], given.summary["error_scale"]) == ([], None)
    unset = pickle.loads(pickle.dumps(replace(stereo.StereoOptions(), medium="elliptic")))
    assert 2 * unset.smooth_x == 0.006
    summary = stereo.invert(picks, options=replace(unset, smooth_anisotropy=0.5)).summary
    assert (summary["chosen"], summary["smooth_anisotropy"]) == (["smooth_x", "smooth_z"], 0.5)


@pytest.mark.parametrize("given", [{}, {"smooth_x": 0.003, "smooth_z": 0.003}])
def test_a_kept_start_has_its_detail_and_is_corrected_only_where_rays_pass(given):
    cells = Grid(nx=280, nz=160, dx=25.0, dz=25.0, x0=-1500.0)
    x, z = cells.x, cells.z[:, None]
    true = 1800 + 0.05 * x + 0.7 * z
    lens = -0.08 * np.exp(-(((x - 2000) / 900) ** 2) - ((z - 700) / 400) ** 2)
    layers = 0.05 * np.sin(z / 90) * (z > 2200)
    start = VelocityModel(cells, true * (1 + lens + layers))
    options = stereo.StereoOptions(keep_start=True, depth=3600, nx=13, nz=33, **given)
    model = stereo.invert(line(120), start, options).model
    assert model.sample(2000, 700) == pytest.approx(2390, rel=0.015)
    deep = np.linspace(2900, 3500, 13)
    assert_allclose(model.sample(2000, deep), start.sample(2000, deep), rtol=0.02)


@pytest.mark.filterwarnings("ignore::slowness.ResultWarning")
@pytest.mark.parametrize("keep", [False, True])
def test_a_start_with_a_sharp_contrast_gives_a_physical_model(keep):
    cells = Grid(nx=70, nz=30, dx=100.0, dz=100.0, x0=-1500.0)
    start = VelocityModel(cells, np.where(cells.z[:, None] < 900, 1200.0, 5000) + 0 * cells.x)
    options = stereo.StereoOptions(keep_start=keep, nx=9, nz=12, max_iterations=3)
    velocity = stereo.invert(line(40), start, options).model.velocity
    assert 700 < velocity.min() < velocity.max() < 7000


def test_keep_start_needs_a_start():
    with pytest.raises(InputError, match="keep_start needs a start"):
        stereo.invert(line(), options=stereo.StereoOptions(keep_start=True))


def test_the_thesis_model_needs_no_tuned_weight():
    survey = models.barbosa_survey(3)
    survey = replace(survey, well_receivers=survey.well_receivers[::20])
    result = stereo.invert(survey.surface_picks() + survey.well_picks())
    assert "smooth_anisotropy" in result.summary["chosen"]
    assert survey.errors(result.tomogram)[:3].max() < 3


def reflections(model, count, rng):
    """Picks from rays shot up to the surface in a spline model, at random dips and angles."""
    right, bottom = model.grid.right, model.grid.bottom
    low, high = (300, 250, -0.35, 0.1), (right - 300, bottom - 200, 0.35, 0.7)
    x, z, dip, half = rng.uniform(low, high, (count, 4)).T
    points, angles, times = np.c_[x, z], np.pi + dip + [[-1], [1]] * half, np.tile(z / 4000, 2)
    for _ in range(6):  # Newton's method for the time at which each is at z = 0
        rays = model.rays(points, angles, times.reshape(2, -1), 2, 1.0)
        ends, slownesses = rays.positions[:, 1], rays.slownesses[:, 1]
        wait = np.nan_to_num(-ends[:, 1] * np.sum(slownesses**2, axis=1) / slownesses[:, 1])
        times = np.clip(times + np.clip(wait, -0.4, 0.4), 0.01, 3)
    arrived = (abs(ends[:, 1]) < 0.1) & (ends[:, 0] > 0) & (ends[:, 0] < right)
    kept = arrived.reshape(2, -1).all(axis=0)
    ends, slopes = ends.reshape(2, -1, 2)[:, kept], slownesses[:, 0].reshape(2, -1)[:, kept]
    return SlopePicks(*(ends * [1, 0]), *slopes, times.reshape(2, -1).sum(axis=0)[kept])


@outliers_expected
def test_the_uncertainty_on_smoothed_marmousi_is_of_the_size_of_the_error(public):
    slowness = 1 / models.marmousi_velocity(*public("marmousi_vti/marmvz"))
    true = VelocityModel(Grid(nx=737, nz=240, dx=12.5, dz=12.5), 1 / gaussian_filter(slowness, 16))
    nodes, rng = SplineGrid(nx=93, nz=31, right=9200, bottom=3000), np.random.default_rng(0)
    picks = reflections(stereo.SplineModel.isotropic(nodes, "isotropic", true.sample), 1500, rng)
    result = stereo.invert(picks.with_noise(1e-3, 5e-6, rng))
    error, beyond, ratio = accuracy(result, true.sample)
    assert error < 0.03 and beyond < 0.1 and 0.6 < ratio < 1.3
    assert result.summary["nx"] * result.summary["nz"] > 400
