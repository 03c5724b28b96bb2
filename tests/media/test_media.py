import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from slowness import InputError
from slowness.media import Stiffness, from_weak_anisotropy, plane_waves, rotation, weak_anisotropy
from slowness.media.christoffel import _qp
from slowness.media.weak import quartic_terms
from slowness.models import triclinic_layer

ROCK = triclinic_layer().surface
THOMSEN = {"vp": 3000.0, "vs": 1500.0, "epsilon": 0.2, "delta": -0.05, "gamma": 0.1}
SHALE = Stiffness.from_thomsen(**THOMSEN)
NORMALS = np.random.default_rng(0).normal(size=(40, 3))
NORMALS /= np.linalg.norm(NORMALS, axis=1, keepdims=True)
angles = st.floats(-4, 4)


def test_voigt_and_tensor_forms_agree():
    assert ROCK.tensor[0, 2, 1, 0] == ROCK.tensor[1, 0, 2, 0] == pytest.approx(-0.12e6)  # A56
    assert_allclose(Stiffness.from_tensor(ROCK.tensor).voigt, ROCK.voigt)


def test_thomsens_parameters_come_back():
    assert SHALE.thomsen() == pytest.approx(THOMSEN)


def test_phase_velocities_of_a_vti_medium_in_closed_form():
    (a11, _, a33, a55, _, a66), a13 = SHALE.voigt.diagonal(), SHALE.voigt[0, 2]
    cos2 = NORMALS[:, 2] ** 2
    sin2 = 1 - cos2
    mean = (a11 + a55) * sin2 + (a33 + a55) * cos2
    root = np.hypot((a11 - a55) * sin2 - (a33 - a55) * cos2, 2 * (a13 + a55) * np.sqrt(sin2 * cos2))
    squares = np.c_[(mean + root) / 2, (mean - root) / 2, a66 * sin2 + a55 * cos2]
    assert_allclose(plane_waves(SHALE, NORMALS).phase_velocity ** 2, np.sort(squares)[:, ::-1])


def test_group_velocity_is_the_gradient_of_frequency():
    def frequency(wavenumbers):
        size = np.linalg.norm(wavenumbers, axis=1, keepdims=True)
        return size * plane_waves(ROCK, wavenumbers).phase_velocity

    slopes = [(frequency(NORMALS + d) - frequency(NORMALS - d)) / 2e-6 for d in 1e-6 * np.eye(3)]
    assert_allclose(plane_waves(ROCK, NORMALS).group_velocity, np.stack(slopes, 2), atol=1e-3)


@given(angles, angles, angles)
def test_a_turned_medium_carries_turned_waves(a, b, c):
    turn = rotation("z", a) @ rotation("y", b) @ rotation("x", c)
    before, after = plane_waves(ROCK, NORMALS), plane_waves(ROCK.rotated(turn), NORMALS @ turn.T)
    assert_allclose(after.phase_velocity, before.phase_velocity)
    assert_allclose(after.polarization[:, 0], before.polarization[:, 0] @ turn.T, atol=1e-12)


def test_rotations_are_right_handed():
    for axis, start, end in (("z", 0, 1), ("x", 1, 2), ("y", 2, 0)):
        assert_allclose(rotation(axis, np.pi / 2)[:, start], np.eye(3)[end], atol=1e-15)


@pytest.mark.parametrize("stiffness", [ROCK, SHALE, Stiffness.from_thomsen(2000, 1000)])
def test_the_closed_form_eigenpair_is_lapacks(stiffness):
    normals = np.vstack([NORMALS, np.eye(3), -np.eye(3)])
    (squares, motion), waves = _qp(stiffness.tensor, normals), plane_waves(stiffness, normals)
    assert_allclose(squares, waves.phase_velocity[:, 0] ** 2, rtol=1e-13)
    assert_allclose(motion, waves.polarization[:, 0], atol=1e-13)


def test_the_15_parameters_are_the_quartic_of_the_tensor():
    parameters = weak_anisotropy(ROCK, 2900.0)
    quartic = np.einsum("ijkl,ni,nj,nk,nl->n", ROCK.tensor, *[NORMALS] * 4)
    ours = quartic_terms(NORMALS)[0] @ list(parameters.values())
    assert_allclose(2900.0**2 * (1 + 2 * ours), quartic)
    assert weak_anisotropy(from_weak_anisotropy(parameters, 2900, 1600), 2900) == pytest.approx(
        parameters
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Stiffness(np.diag([1, 1, 1, 1, 1, -1])), "not positive definite"),
        (lambda: Stiffness.from_thomsen(3000, 2700), "not positive definite"),
        (lambda: Stiffness(np.triu(ROCK.voigt)), "symmetric"),
        (lambda: Stiffness(np.eye(5)), "6 × 6"),
        (lambda: Stiffness.from_thomsen(3000, 1500, delta=-0.5), "delta"),
        (lambda: ROCK.rotated(2 * np.eye(3)), "orthogonal"),
        (lambda: plane_waves(ROCK, [[0, 0, 0]]), "zero"),
        (lambda: from_weak_anisotropy({"epsilon": 0.1}, 3000, 1500), "eps_x"),
    ],
)
def test_what_cannot_exist_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
