"""What is kept of each stage: its model, its labelled variables and its summary."""

from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from slowness import fwi, picking, refraction, stereo
from slowness.survey.gathers import shot_rows
from slowness.velocity import VelocityModel
from slowness.workflows import doubts
from slowness.workflows.conditioning import Conditioned
from slowness.workflows.stage import PICK_VARIABLES
from slowness.workflows.trend import Trend

Variables = dict[str, Any]


class Output(NamedTuple):
    model: VelocityModel | None
    variables: Variables
    summary: dict[str, Any]


def _along(dimension: str, unit: str, **columns: Any) -> Variables:
    return {name: (dimension, np.asarray(own), {"units": unit}) for name, own in columns.items()}


def of_conditioning(data: Conditioned, time_zero: float | None) -> Output:
    """`time_zero` is the one that was given."""
    variables = Variables()
    if direct := data.direct:
        steps = np.arange(len(direct.wavelet)) - len(direct.wavelet) // 2
        variables = _along("time", "s", time=direct.time_zero + data.edited.dt * steps)
        variables |= _along("time", "1", wavelet=direct.wavelet)
    summary = {
        "n_shots": len(shot_rows(data.edited)),
        "n_traces": len(data.edited),
        "band_hz": list(data.band),
        "period_s": data.period,
        "surface_velocity_m_s": data.surface_velocity,
        "time_zero_s": direct.time_zero if direct and time_zero is None else time_zero,
        "conditioning": data.done,
        "warnings": data.warnings,
    }
    return Output(None, variables, summary)


def of_trend(model: VelocityModel, trend: Trend, free_surface: bool) -> Output:
    variables = _along("time", "s", time=trend.times)
    variables |= _along("time", "m/s", rms_velocity=trend.rms)
    variables |= _along("trial_velocity", "m/s", trial_velocity=trend.velocities)
    variables["spectrum"] = ("time", "trial_velocity"), trend.spectrum, {"units": "1"}
    return Output(model, variables, {"n_spectra": trend.n_spectra, "free_surface": free_surface})


def of_first_breaks(model: VelocityModel, found: refraction.RefractionResult) -> Output:
    picks = found.picks
    variables = _along("pick", "m", sx=picks.sources[:, 0], rx=picks.receivers[:, 0])
    variables |= _along("pick", "s", t=picks.times, residual=found.residuals)
    summary = {
        "n_picks": len(picks),
        "n_outliers": int(found.outliers.sum()),
        "n_rays": len(picks) * (1 + found._fit.iterations),
        "rms_residual_s": found.rms_residual,
        "ray_depth_m": found._ray_depth,
    }
    return Output(model, variables, summary)


def of_slopes(found: picking.LocalEvents) -> Output:
    variables = Variables()
    for field, (names, unit) in PICK_VARIABLES.items():
        columns = np.reshape(getattr(found.picks, field), (len(found.picks), -1)).T
        variables |= _along("pick", unit, **dict(zip(names, columns, strict=True)))
    repeated = "method", "period_s", "surface_velocity_m_s", "time_zero_s"
    return Output(None, variables, {k: v for k, v in found.summary.items() if k not in repeated})


def of_stereo(model: VelocityModel, found: stereo.StereoResult) -> Output:
    tomogram = found.tomogram
    reflected = ~tomogram.picks.transmitted
    x, z = tomogram.segments.points[reflected].T
    variables = _along("pick", "m", scatterer_x=x, scatterer_z=z)
    variables |= _along("pick", "1", weight=tomogram.robust_weights[reflected])
    kept = "n_picks", "rms_residual_s", "rms_slope_s_m", "rms_position_m", "converged"
    summary = {name: value for name, value in found.summary.items() if name in kept}
    summary["n_outliers"] = int(tomogram.outliers.sum())
    steps = sum(len(stage.history) for stage in found.stages)
    summary["n_rays"] = steps * int(len(reflected) + reflected.sum())
    return Output(model, variables, summary)


def of_waveforms(passes: list[fwi.FwiResult], executor: Executor | None) -> Output:
    """The model has the density that the inversion gave it."""
    history = pd.concat([own.history.assign(number=k) for k, own in enumerate(passes, 1)])
    variables = _along("iteration", "Hz", band=history.band)
    variables |= _along("iteration", "1", misfit=history.misfit, **{"pass": history.number})
    last, problem = passes[-1], passes[-1].problem
    first = fwi.compare(problem, passes[0].problem.start, problem.options.bands[-1], executor)
    # The first pass ran twice, and a gradient takes two simulations for each shot.
    gradients = (
        own.bands().gradients.sum() * len(shot_rows(own.problem.traces))
        for own in (passes[0], *passes)
    )
    summary = {
        "bands_hz": sorted(set(history.band)),
        "density": "constant" if problem.start.density is None else "tied",
        "n_simulations": 2 * int(sum(gradients)),
        "misfit_initial": first.misfit,
        "misfit_final": last._fits(executor)["result"].misfit,
        "conditioning": list(problem._conditioning),
        "warnings": doubts.of_waveforms(last, first, executor),
    }
    return Output(problem._with_velocity(last.velocity), variables, summary)
