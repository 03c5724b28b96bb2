import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from slowness.media import from_weak_anisotropy, plane_waves, weak_anisotropy
from slowness.models import triclinic_layer, walkaway_profiles
from slowness.survey import Polarizations
from slowness.vsp import coverage, fit, reference_velocity, sensitivity, walkaway

NORMALS = np.vstack([np.random.default_rng(0).normal(size=(60, 3)), np.eye(3)])
NORMALS /= np.linalg.norm(NORMALS, axis=1, keepdims=True)


def measure(rock, normals=NORMALS):
    waves = plane_waves(rock, normals)
    return Polarizations(normals[:, 2] / waves.phase_velocity[:, 0], waves.polarization[:, 0])


@pytest.mark.parametrize("vs_ratio", [0.4, 3**-0.5])
def test_rows_are_finite_differences_of_the_exact_solution(vs_ratio):
    rows = sensitivity(NORMALS, vs_ratio)
    assert rows.shape[1] == 15
    for name, column in rows.items():
        both = [
            measure(from_weak_anisotropy({name: h}, 3000, 3000 * vs_ratio)) for h in (1e-5, -1e-5)
        ]
        up, down = (3000 * data.vertical_slowness - data.polarization[:, 2] for data in both)
        assert_allclose(column, (up - down) / 2e-5, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("normal", ["polarization", "slowness", NORMALS])
def test_the_error_falls_with_the_square_of_the_anisotropy(normal):
    isotropic = triclinic_layer(0).surface.thomsen()
    errors = []
    for strength in (0.04, 0.02, 0.01):
        rock = triclinic_layer(strength).surface
        options = {"alpha": isotropic["vp"], "vs_ratio": isotropic["vs"] / isotropic["vp"]}
        keep = np.abs(NORMALS[:, 2]) < 0.95  # nearer the vertical, s3 fixes no normal
        own = normal if isinstance(normal, str) else normal[keep]
        found = fit(measure(rock, NORMALS[keep]), normal=own, **options).parameters["value"]
        errors.append(np.linalg.norm(found - pd.Series(weak_anisotropy(rock, isotropic["vp"]))))
    assert len(found) == 15
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx(4, rel=0.05)


def test_both_reference_velocities_are_exact_in_isotropic_rock():
    data = measure(from_weak_anisotropy({}, 2500, 1200), NORMALS[:60])
    assert [reference_velocity(data, m) for m in ("regression", "ratio")] == pytest.approx(
        [2500] * 2
    )


@pytest.mark.parametrize(("profiles", "rank"), [(1, 5), (2, 9), (3, 12), (4, 14), (5, 15)])
def test_profiles_are_found_in_noisy_data_and_five_resolve_everything(profiles, rank):
    azimuths = np.arange(profiles) * np.pi / profiles
    data = walkaway(triclinic_layer(), walkaway_profiles(azimuths, n_sources=60), 400.0).data
    noisy = data.with_noise(0, np.radians(3), np.random.default_rng(0))
    found = coverage(noisy.polarization)
    assert_allclose(sorted(found.azimuths), azimuths, atol=np.radians(3))
    assert found.rank == rank
    assert (found.unresolved == []) == (profiles == 5)


@pytest.mark.parametrize(
    ("azimuth", "names"),
    [
        (0, ["eps_x", "eps_z", "delta_x", "eps_15", "eps_35"]),
        (90, ["eps_y", "eps_z", "delta_y", "eps_24", "eps_34"]),
        (30, ["eps_z"]),
    ],
)
def test_what_one_profile_resolves(azimuth, names):
    rays = walkaway(triclinic_layer(), walkaway_profiles(np.radians(azimuth)), 400.0)
    assert coverage(rays.data.polarization).resolved == names
