from dataclasses import replace

import numpy as np
import pytest

from slowness import InputError, models, vsp
from slowness.grid import Grid
from slowness.media import Stiffness
from slowness.velocity import VelocityModel

GRID = Grid(nx=120, nz=70, dx=10.0, dz=10.0)
SHALE = VelocityModel(GRID, 2000.0, epsilon=0.2, delta=0.05)


def test_marmousi_has_the_horizontal_velocity_that_is_distributed_with_it(public):
    eta, velocity = public("marmousi_vti/")
    if not (horizontal := velocity.with_name("marmvx.bin")).is_file():
        pytest.skip("needs pyekfmm's marmvx.bin")
    earth = models.anisotropic_marmousi(velocity, eta)
    ours = earth.velocity * np.sqrt(1 + 2 * earth.epsilon)
    assert ours == pytest.approx(models.marmousi_velocity(horizontal), rel=1e-5)


def test_the_basin_stands_in_if_either_file_is_missing():
    earth = models.anisotropic_marmousi("marmvz.bin", None)
    assert np.array_equal(earth.velocity, models.folded_basin().velocity)
    assert earth.sample(100, [250, 1500], "epsilon") == pytest.approx([0.05, 0.2])
    assert not earth.delta.any()


def test_picks_scatter_about_an_elliptical_wavefront_by_their_error():
    sources, receivers = [(52, 100), (52, 433)], [(52, 100), *((900, z) for z in range(9, 690, 3))]
    ellipse, rng = replace(SHALE, delta=0.2), np.random.default_rng(0)
    picks = models.first_arrival_picks(ellipse, sources, receivers, 1e-3, rng)
    x, z = (picks.receivers - picks.sources).T
    residuals = (picks.times - np.sqrt(x**2 / 1.4 + z**2) / 2000) / picks.errors
    assert len(picks) == 2 * len(receivers) - 1
    assert (residuals.mean(), residuals.std()) == pytest.approx((0, 1), abs=0.15)


def test_the_walkaway_agrees_with_two_point_rays():
    x, rng = np.linspace(-550, 550, 12), np.random.default_rng(0)
    sources = np.c_[605 + x, 0 * x + 5]
    ours = models.walkaway_picks(
        SHALE, sources, (605, 405), 0, rng, n_levels=3, polarization_error=0
    )
    layer = vsp.Overburden(Stiffness.from_thomsen(2000, 1000, epsilon=0.2, delta=0.05), 0.0, 700.0)
    rays = vsp.walkaway(layer, np.c_[x, 0 * x], 400.0, "direct").data
    assert ours.vertical_slowness == pytest.approx(rays.vertical_slowness, rel=0.01)
    assert ours.polarization == pytest.approx(rays.polarization, abs=0.01)


def test_moveout_in_a_gradient_is_that_of_circular_rays():
    offsets, true = np.array([0, 400, -900]), replace(SHALE, epsilon=None, delta=None)
    true = replace(true, velocity=np.broadcast_to(2000 + GRID.z[:, None], GRID.shape))
    exact = 2 * np.arccosh(1 + (offsets**2 / 4 + 604**2) / (2 * 2000 * 2604))
    assert models.layered_moveout(true, 50, 604, offsets) == pytest.approx(exact, rel=1e-4)


def test_moveout_has_the_nmo_velocity_near_and_the_horizontal_one_far():
    t0, near, far, farther = models.layered_moveout(SHALE, 50, 600, [0, 60, 30_000, 31_000])
    assert 60 / np.sqrt(near**2 - t0**2) == pytest.approx(2000 * np.sqrt(1.1), rel=2e-3)
    assert 1000 / (farther - far) == pytest.approx(2000 * np.sqrt(1.4), rel=2e-3)


def test_sensors_and_reflectors_outside_the_model_are_refused():
    rng = np.random.default_rng(0)
    with pytest.raises(InputError, match="outside the grid"):
        models.first_arrival_picks(SHALE, [(5, 5)], [(5, 800)], 1e-3, rng)
    with pytest.raises(InputError, match="outside the grid"):
        models.walkaway_picks(SHALE, [(5, 5)], (600, 690), 1e-3, rng)
    with pytest.raises(InputError, match="not inside"):
        models.layered_moveout(SHALE, 50, 800, [0])
