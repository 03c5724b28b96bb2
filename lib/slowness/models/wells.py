"""An anisotropic earth, and the picks of surveys in its wells and on its surface."""

from dataclasses import replace
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from slowness._runtime.errors import InputError, require_count, require_positive, require_type
from slowness._runtime.types import Floats
from slowness.grid import Grid
from slowness.media import Stiffness, plane_waves
from slowness.models.fwi import marmousi_velocity
from slowness.models.line import folded_basin
from slowness.rays import eikonal_times
from slowness.survey import Picks, Polarizations, all_pairs
from slowness.velocity import VelocityModel

_CELL = 12.5  # m
_VS_RATIO = 0.5
_RAYS = 2000


def anisotropic_marmousi(
    velocity_file: str | PathLike[str] | None, eta_file: str | PathLike[str] | None
) -> VelocityModel:
    """Read the public VTI Marmousi model or, without it, give an anisotropic `folded_basin`.

    Parameters
    ----------
    velocity_file, eta_file : path-like or None
        What ``slowness.io.public.find`` gives for ``marmousi_vti/marmvz.bin`` and
        ``marmousi_vti/marmeta.bin``. If either is None, the basin is returned.

    Returns
    -------
    VelocityModel
        The vertical velocity in m/s and ε, on cells of 12.5 m. Since δ is zero, ε is also the
        anellipticity η. In the basin it rises linearly from 0 at the surface to 0.2 at 1 km,
        and then stays there.

    Raises
    ------
    InputError
        If a file does not hold 737 × 240 values of four bytes.

    Examples
    --------
    >>> earth = anisotropic_marmousi(None, None)
    >>> print(earth.sample(1000, 500, "epsilon").round(2))
    0.1
    """
    if velocity_file is None or eta_file is None:
        earth = folded_basin()
        eta = 0.2 * np.minimum(earth.grid.z[:, None] / 1000, 1) * np.ones(earth.grid.shape)
    else:
        velocity, eta = marmousi_velocity(velocity_file), marmousi_velocity(eta_file)
        nz, nx = velocity.shape
        earth = VelocityModel(Grid(nx=nx, nz=nz, dx=_CELL, dz=_CELL), velocity)
    return replace(earth, epsilon=eta, delta=np.zeros_like(eta))


def first_arrival_picks(
    true: VelocityModel,
    sources: ArrayLike,
    receivers: ArrayLike,
    error: float,
    rng: np.random.Generator,
) -> Picks:
    """Solve the eikonal equation from every source to every receiver, and add noise.

    Parameters
    ----------
    true : VelocityModel
        Isotropic or VTI. The times are computed on its cells, and no ray leaves them.
    sources, receivers : array_like, shape (n, 2) and (m, 2)
        Rows of (x, z) in m, with z down. They should lie within the outermost centres of the
        cells, between which the times are interpolated.
    error : float
        The standard deviation of the Gaussian noise in s, positive.
    rng : numpy.random.Generator
        Draws the noise.

    Returns
    -------
    Picks
        Source by source, with `error` as their errors. Pairs under a cell apart are left out.

    Raises
    ------
    InputError
        If a sensor is outside the model, or `error` is not positive.

    Examples
    --------
    >>> rock = VelocityModel(Grid(nx=50, nz=50, dx=10.0, dz=10.0), 2000.0, epsilon=0.28125)
    >>> down_and_across, rng = [(5, 405), (405, 5)], np.random.default_rng(0)
    >>> first_arrival_picks(rock, [(5, 5)], down_and_across, 1e-6, rng).times.round(3)
    array([0.2 , 0.16])
    """
    require_positive("error", error)
    stations = np.array(receivers, dtype=float, ndmin=2)
    shots, geophones = all_pairs(sources, stations)
    times = _times(true, sources, stations).ravel()
    apart = np.linalg.norm(shots - geophones, axis=1) >= min(true.grid.dx, true.grid.dz)
    noisy = times[apart] + error * rng.standard_normal(apart.sum())
    return Picks(shots[apart], geophones[apart], noisy, np.full(len(noisy), error))


def walkaway_picks(
    true: VelocityModel,
    sources: ArrayLike,
    receiver: tuple[float, float],
    error: float,
    rng: np.random.Generator,
    *,
    n_levels: int = 9,
    polarization_error: float = np.pi / 180,
) -> Polarizations:
    """Model the vertical slowness and the polarization of first arrivals at a geophone.

    As in the field, the slowness is the slope of the noisy times along a short vertical array,
    and so averages the rock along it. The polarization is that of the central geophone alone.
    It solves the Christoffel equation there, for the wave normal of the eikonal equation.

    Parameters
    ----------
    true : VelocityModel
        Isotropic or VTI. Without ``vs``, the S velocity is half the P velocity.
    sources : array_like, shape (n, 2)
        Rows of (x, z) in m, with z down.
    receiver : tuple of float
        The (x, z) of the array's centre in m.
    error : float
        The standard deviation of the Gaussian noise of each time in s. It may be zero.
    rng : numpy.random.Generator
        Draws the noise.
    n_levels : int, optional
        The geophones of the array, two or more, which are one cell apart.
    polarization_error : float, optional
        The angle in radians by which each polarization is rotated, in a random direction.

    Returns
    -------
    Polarizations
        One qP pick for each source, for `slowness.vsp.invert`.

    Raises
    ------
    InputError
        If a sensor is outside the model, an error is negative, or there are under two levels.
    """
    require_type("true", true, VelocityModel)
    require_count("n_levels", n_levels, minimum=2)
    require_positive("error", error, or_zero=True)
    dx, dz = true.grid.dx, true.grid.dz
    below = dz * (np.arange(n_levels) - (n_levels - 1) / 2)
    around = np.array([(dx, 0), (-dx, 0), (0, dz), (0, -dz)]) / 2
    geophones = np.vstack([around, np.c_[0 * below, below]]) + receiver
    times = _times(true, geophones, np.array(sources, dtype=float, ndmin=2)).T  # by reciprocity
    right, left, down, up = times.T[:4]
    normals = np.c_[(right - left) / dx, 0 * up, (down - up) / dz]
    local = {name: float(true.sample(*receiver, name)) for name in true.properties}
    vp, thomsen = local["velocity"], {name: local.get(name, 0.0) for name in ("epsilon", "delta")}
    rock = Stiffness.from_thomsen(vp, local.get("vs", _VS_RATIO * vp), **thomsen)
    picked = times[:, 4:] + error * rng.standard_normal((len(times), n_levels))
    slope = picked @ below / (below @ below)
    picks = Polarizations(slope, plane_waves(rock, normals).polarization[:, 0])
    return picks.with_noise(0.0, polarization_error, rng)


def layered_moveout(true: VelocityModel, x: float, depth: float, offsets: ArrayLike) -> Floats:
    """Compute the times of a reflection, as if the layers at one place were flat.

    Parameters
    ----------
    true : VelocityModel
        Isotropic or VTI. Sources and receivers are on its top edge.
    x : float
        Where its layers are taken, in m.
    depth : float
        The z of the reflector in m.
    offsets : array_like
        From source to receiver, in m.

    Returns
    -------
    ndarray
        The two-way times in s, in the shape of `offsets`.

    Raises
    ------
    InputError
        If the reflector is not inside the model.

    Notes
    -----
    A ray keeps its horizontal slowness p. Its vertical slowness q in each layer, of thickness h,
    is that of `slowness.rays.eikonal_times`. With the intercept time τ = 2 Σ h q, the offset is
    X = −dτ/dp and the time is τ + p X, which is the maximum of τ + p X over p.

    Examples
    --------
    >>> rock = VelocityModel(Grid(nx=1, nz=50, dx=10.0, dz=10.0), 2000.0)
    >>> layered_moveout(rock, 5, 400, [0, 600]).round(4)
    array([0.4, 0.5])
    """
    require_type("true", true, VelocityModel)
    grid = true.grid
    if depth <= grid.z0 or not grid.contains(np.array([[x, depth]])).all():
        raise InputError(f"the reflector at x = {x:g}, z = {depth:g} m is not inside the model")
    thickness = np.minimum(depth - (grid.z - grid.dz / 2), grid.dz)
    z, thickness = grid.z[thickness > 0], thickness[thickness > 0]
    v, epsilon, delta = (
        true.sample(x, z, name) if name in true.properties else 0 * z
        for name in ("velocity", "epsilon", "delta")
    )
    p = np.sin(np.linspace(0, np.pi / 2, _RAYS, endpoint=False))
    p /= np.max(v * np.sqrt(1 + 2 * epsilon))
    pv2 = np.outer(p, v) ** 2
    q = np.sqrt((1 - (1 + 2 * epsilon) * pv2) / (1 - 2 * (epsilon - delta) * pv2)) / v
    return np.asarray(np.max(2 * q @ thickness + np.abs(offsets)[..., None] * p, axis=-1))


def _times(true: VelocityModel, sources: ArrayLike, receivers: Floats) -> Floats:
    """The first-arrival times in s, as ``[source, receiver]``."""
    from scipy.ndimage import map_coordinates

    require_type("true", true, VelocityModel)
    grid, (x, z) = true.grid, receivers.T
    if not (held := grid.contains(receivers)).all():
        k = held.argmin()
        raise InputError(f"the sensor at x = {x[k]:g}, z = {z[k]:g} m is outside the grid")
    cells = (z - grid.z[0]) / grid.dz, (x - grid.x[0]) / grid.dx
    fields = eikonal_times(true, sources)
    return np.array([map_coordinates(t, cells, order=1, mode="nearest") for t in fields])
