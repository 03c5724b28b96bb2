"""What a line warns of. Models on the way are expected to be poor, so it is mostly the last."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from slowness import fwi, migration
from slowness.fwi import channels, doubts
from slowness.fwi.causes import likely_cause

_MIXED, _MOST_BOUNDED = 0.05, 0.02  # of rms residual moveout, and of the cells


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


def of_gathers(result: migration.MigrationResult) -> list[str]:
    """The migration's own warnings, or else one for gathers that curve both ways."""
    lines = list(result.summary["warnings"])
    if not lines and result.residual_moveout > _MIXED:
        lines.append(
            f"Warning: the final gathers have a residual moveout of {result.residual_moveout:.1%}, "
            "so parts of the model are wrong, or the data hold strong multiples."
        )
    return lines
