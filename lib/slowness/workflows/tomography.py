"""The two tomographies of a line, each as a change to the model before it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import ndimage

from slowness import refraction, stereo
from slowness._runtime.errors import InputError
from slowness._runtime.types import Floats
from slowness.grid import Grid
from slowness.survey import Picks, SlopePicks
from slowness.velocity import VelocityModel
from slowness.workflows.arrivals import FEWEST_PICKS, first_arrivals
from slowness.workflows.conditioning import Conditioned
from slowness.workflows.trend import FASTEST

_LEAST_LEAD = 0.5  # periods by which the far picks must precede the direct wave
_LAMBDA = 1.0  # for each pick. It is large, since neighbouring peaks share their delays from a ray
_ERRORS = 0.04, 0.015, 0.06  # of a pick, in wavelengths, surface slownesses and periods
_NODES, _MOST_NODES = (0.9, 1.2), (20, 60)  # their spacing in wavelengths and number, along z and x
_NEAR = 5  # wavelengths: the first arrivals that join the reflections
_WELL_COVERED, _MOST_CHANGE = 0.6, 0.4  # a quantile of the scatterers' depths, and of ln v


def first_arrival_tomography(
    data: Conditioned, picks: Picks, start: VelocityModel
) -> tuple[VelocityModel, refraction.RefractionResult]:
    """The start with the change that the picks ask for. `InputError` says why there is none."""
    lead = picks.distances / data.surface_velocity - picks.times
    if np.quantile(lead, 0.95) < _LEAST_LEAD * data.period:
        raise InputError("at these offsets no refraction overtakes the direct wave")
    surface = float(np.median(picks.receivers[:, 1]))
    options = refraction.RefractionOptions(
        cell_size=min(data.wavelength, np.ptp(picks.receivers[:, 0]) / 8),
        depth=min(start.grid.extent[2] - surface, picks.distances.max() / 2),
        layers=1,
        lam=_LAMBDA * len(picks),
        max_iterations=6,
        negative_depths=True,
    )
    found = refraction.invert(picks, options, start=start)
    return _updated(data, start, found.model, surface + found._ray_depth), found


def stereotomography(
    data: Conditioned, picks: SlopePicks | None, start: VelocityModel
) -> tuple[VelocityModel, stereo.StereoResult]:
    """The start with the change that the reflections and the near first arrivals ask for.

    Reflections alone trade the velocity at the surface against that just beneath it.
    """
    if picks is None:
        raise InputError("no reflections were picked")
    grid = start.grid
    sizes = np.multiply(grid.shape, (grid.dz, grid.dx)) / data.wavelength
    nz, nx = np.clip(sizes / _NODES, 5, _MOST_NODES).astype(int).tolist()
    options = stereo.StereoOptions(
        position_error=_ERRORS[0] * data.wavelength,
        slope_error=_ERRORS[1] / data.surface_velocity,
        time_error=_ERRORS[2] * data.period,
        max_iterations=8,
        medium="isotropic",
        nx=nx,
        nz=nz,
        min_velocity=data.surface_velocity / 2,
        depth=grid.z0 + 1.15 * grid.nz * grid.dz,
        keep_start=True,
    )
    joint = replace(_within(picks, start, data.wavelength), time_errors=None)
    with suppress(InputError):  # there are no first arrivals
        joint += _transmissions(data, joint)
    found = stereo.invert(joint, start, options)
    assert isinstance(found, stereo.StereoResult)
    depths = found.tomogram.segments.points[~joint.transmitted, 1]
    return _updated(data, start, found.model, float(np.quantile(depths, _WELL_COVERED))), found


def _within(picks: SlopePicks, model: VelocityModel, wavelength: float) -> SlopePicks:
    """Those from above the model's bottom, with enough offset to tell a velocity."""
    offset = (picks.receivers - picks.sources)[:, 0]
    intercept = picks.times - offset * (picks.receiver_slopes - picks.source_slopes) / 2
    vertical = 2 * model.grid.dz * np.sum(1 / model.velocity.mean(axis=1))
    inside = picks.times * intercept < vertical**2  # t₀² of a hyperbola
    rows = np.flatnonzero(inside & (np.abs(offset) > wavelength) & ~picks.transmitted)
    if len(rows) < FEWEST_PICKS:
        raise InputError(f"only {len(rows)} reflections were picked within the model")
    return picks.select(rows)


def _transmissions(data: Conditioned, reflections: SlopePicks) -> SlopePicks:
    """A near first arrival for every four `reflections`. Their vertical slopes are unknown."""
    first = first_arrivals(data)
    rows = np.flatnonzero(first.distances < _NEAR * data.wavelength)
    rows = rows[:: 1 + 4 * len(rows) // len(reflections)]
    ends, unknown = (first.sources[rows], first.receivers[rows]), 1 / data.surface_velocity
    return SlopePicks(*ends, np.nan, 0.0, first.times[rows], True, receiver_slope_errors=unknown)


def _updated(
    data: Conditioned, start: VelocityModel, found: VelocityModel, depth: float
) -> VelocityModel:
    """`start` with the long wavelengths of its change into `found`, which fades below `depth`.

    Rays do not resolve what is smaller than a Fresnel zone, which widens with depth. Their
    deepest part is an extrapolation, and the latest picks are the likeliest to be multiples.
    """
    grid, length = start.grid, data.wavelength
    change = np.log(found.resample(grid).velocity / start.velocity)
    change = np.clip(change, -_MOST_CHANGE, _MOST_CHANGE)
    change *= np.clip(1 - (grid.z[:, None] - depth) / (3 * length), 0, 1)
    change = smoothed(change, grid, length, (0.8, 1.3))
    return VelocityModel(grid, np.clip(start.velocity * np.exp(change), data.slowest, FASTEST))


def smoothed(values: Floats, grid: Grid, wavelength: float, lengths: tuple[float, float]) -> Floats:
    """Under a Gaussian of these `lengths` in wavelengths, along z and x, but less near the top."""
    sigmas = wavelength * np.divide(lengths, (grid.dz, grid.dx))
    share = np.clip((grid.z[:, None] - grid.z0) / (2 * wavelength) - 0.5, 0, 1)
    smooth = ndimage.gaussian_filter(values, sigmas, mode="nearest")
    return np.asarray(values + share * (smooth - values))
