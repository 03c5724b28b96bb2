"""The two tomographies of a line, each as a change to the model before it."""

from typing import Any

import numpy as np
from scipy import ndimage

from slowness import refraction, stereo
from slowness._runtime.errors import InputError
from slowness._runtime.types import Floats
from slowness.survey import Picks, SlopePicks
from slowness.velocity import VelocityModel
from slowness.workflows.conditioning import Conditioned

_FEWEST_PICKS = 100
_LEAST_LEAD = 0.5  # periods by which the far picks must precede the direct wave
_LAMBDA = 0.02  # for each pick
_SLOWEST = 0.97, 0.8  # of the velocity of the direct wave: at sea and on land


def slowest(data: Conditioned) -> float:
    """A lower bound on the velocity."""
    return data.surface_velocity * _SLOWEST[not 1400 < data.surface_velocity < 1650]


def first_arrival_tomography(
    data: Conditioned, picks: Picks | None, start: VelocityModel
) -> tuple[VelocityModel, Floats, dict[str, Any]]:
    """The model, the picks' residuals and a summary. `InputError` says why there can be none."""
    if picks is None or len(picks) < _FEWEST_PICKS:
        raise InputError("too few first arrivals could be picked")
    lead = picks.distances / data.surface_velocity - picks.times
    if np.quantile(lead, 0.95) < _LEAST_LEAD * data.period:
        raise InputError("at these offsets no refraction overtakes the direct wave")
    grid, surface = start.grid, float(np.median(picks.receivers[:, 1]))
    options = refraction.RefractionOptions(
        cell_size=data.wavelength / 2,
        depth=min(grid.extent[2] - surface, picks.distances.max() / 2),
        layers=1,
        lam=_LAMBDA * len(picks),
        max_iterations=10,
        negative_depths=True,
    )
    found = refraction.invert(picks, options, start=start)
    # Beneath the rays the section is an extrapolation, so the start takes over there.
    beneath = (grid.z[:, None] - surface - found._ray_depth) / (3 * data.wavelength)
    change = np.log(found.model.resample(grid).velocity / start.velocity)
    velocity = start.velocity * np.exp(change * np.clip(1 - beneath, 0, 1))
    summary = {
        "n_picks": len(picks),
        "n_outliers": int(found.outliers.sum()),
        "rms_residual_s": found.rms_residual,
        "ray_depth_m": found._ray_depth,
    }
    return VelocityModel(grid, np.maximum(velocity, slowest(data))), found.residuals, summary


def stereotomography(
    data: Conditioned, picks: SlopePicks, start: VelocityModel
) -> tuple[VelocityModel, stereo.StereoResult]:
    """The start with the change that the slopes ask for."""
    raise NotImplementedError


def smoothed(model: VelocityModel, length: float) -> Floats:
    """The velocity whose slowness is that of `model` under a Gaussian of this deviation in m."""
    sigmas = length / model.grid.dz, length / model.grid.dx
    return np.asarray(1 / ndimage.gaussian_filter(1 / model.velocity, sigmas, mode="nearest"))
