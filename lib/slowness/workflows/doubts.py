"""What a line warns of. Models on the way are expected to be poor, so it is mostly the last."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from slowness import fwi, migration
from slowness.fwi import channels, doubts
from slowness.fwi.causes import likely_cause

_LEAST_RATIO, _MOST_BOUNDED = 2.2, 0.02  # of the ends of the band, and of the cells


def skipped(name: str, reason: str) -> dict[str, Any]:
    """The summary of a stage that the data do not allow. Many lines have no refractions."""
    warning = (
        f"Warning: there was no stereotomography, since {reason}. The waveform inversion starts "
        "from a poorer model, and its deeper part may be wrong."
    )
    return {"skipped": reason, "warnings": [warning] * (name == "stereo")}


def of_waveforms(
    result: fwi.FwiResult, first: fwi.Comparison, executor: Executor | None
) -> list[str]:
    """Doubts about the last pass, against the fit of the `first` pass's start."""
    problem, final = result.problem, result._fits(executor)["result"]
    lines = doubts.of_fit(first, final)
    cause = likely_cause(problem, final, True, executor) if lines else []
    low, high = problem.bounds
    bounded = np.mean((result.velocity < 1.002 * low) | (result.velocity > 0.998 * high))
    if bounded > _MOST_BOUNDED:
        lines.append(
            f"Warning: {bounded:.0%} of the cells are at the bounds of {low:.0f} and {high:.0f} "
            "m/s, so the waveform inversion has probably gone astray there."
        )
    return [*problem._warnings, *(cause or channels.outlying(final)), *lines]


def of_gathers(result: migration.MigrationResult, band: tuple[float, float]) -> list[str]:
    """Those of the last migration. In a narrow band even the true model looks too fast."""
    if band[1] < _LEAST_RATIO * band[0]:
        return [
            f"Warning: the band, {band[0]:.2g} to {band[1]:g} Hz, is too narrow for the gathers to "
            "test the model, and the residual moveout is biased. Raise max_frequency if you can."
        ]
    return list(result.summary["warnings"])
