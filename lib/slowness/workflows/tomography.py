"""The two tomographies of a line, each as a change to the model before it."""

from typing import Any

import numpy as np

from slowness import refraction, stereo
from slowness._runtime.errors import InputError
from slowness._runtime.types import Floats
from slowness.stereo.start import straight_rays
from slowness.survey import Picks, SlopePicks
from slowness.velocity import VelocityModel
from slowness.workflows.arrivals import FEWEST_PICKS
from slowness.workflows.conditioning import Conditioned
from slowness.workflows.trend import FASTEST

_LEAST_LEAD = 0.5  # periods by which the far picks must precede the direct wave
_LAMBDA = 1.0  # for each pick. It is large, since neighbouring peaks share their delays from a ray
_ERRORS = 0.04, 0.015, 0.06  # of a pick, in wavelengths, surface slownesses and periods
_SLOWEST = 0.97, 0.8  # of the velocity of the direct wave: at sea and on land


def slowest(data: Conditioned) -> float:
    """A lower bound on the velocity."""
    return data.surface_velocity * _SLOWEST[not 1400 < data.surface_velocity < 1650]


def first_arrival_tomography(
    data: Conditioned, picks: Picks, start: VelocityModel
) -> tuple[VelocityModel, Floats, dict[str, Any]]:
    """The model, the picks' residuals and a summary. `InputError` says why there can be none."""
    lead = picks.distances / data.surface_velocity - picks.times
    if np.quantile(lead, 0.95) < _LEAST_LEAD * data.period:
        raise InputError("at these offsets no refraction overtakes the direct wave")
    grid, surface = start.grid, float(np.median(picks.receivers[:, 1]))
    options = refraction.RefractionOptions(
        cell_size=min(data.wavelength, np.ptp(picks.receivers[:, 0]) / 8),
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
    return VelocityModel(grid, np.clip(velocity, slowest(data), FASTEST)), found.residuals, summary


def stereotomography(
    data: Conditioned, picks: SlopePicks | None, start: VelocityModel
) -> tuple[VelocityModel, stereo.StereoResult]:
    """The start with the change that the slopes ask for."""
    if picks is None:
        raise InputError("no reflections were picked")
    grid, surface = start.grid, data.surface_velocity
    inside = ~(straight_rays(picks).z > grid.extent[2]).to_numpy()
    if inside.sum() < FEWEST_PICKS:
        raise InputError(f"only {inside.sum()} reflections were picked within the model")
    options = stereo.StereoOptions(
        position_error=_ERRORS[0] * data.wavelength,
        slope_error=_ERRORS[1] / surface,
        time_error=_ERRORS[2] * data.period,
        max_iterations=10,
        min_velocity=surface / 2,
        depth=grid.extent[2],
        keep_start=True,
    )
    found = stereo.invert(picks.select(inside), start, options)
    velocity = found.model.resample(grid).velocity
    return VelocityModel(grid, np.clip(velocity, slowest(data), FASTEST)), found
