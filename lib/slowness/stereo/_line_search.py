"""The length of a Gauss–Newton step, and the damping of the next."""

from collections.abc import Callable

import numpy as np

from slowness._runtime.types import Floats
from slowness.stereo._objective import Objective
from slowness.stereo.forward import State
from slowness.stereo.model import SplineModel, is_physical

_MOST_HALVINGS = 6


def line_search(
    objective: Objective, state: State, along: Callable[[float], SplineModel], moves: Floats
) -> tuple[State, float, int]:
    """The next state, the fraction of the step that led to it, and the unphysical trials.

    `along` gives the model at a fraction of the step, and `moves` is the segments' full step.
    """
    unphysical = 0
    for length in 0.5 ** np.arange(_MOST_HALVINGS + 1):
        model = along(length)
        if not is_physical(model):
            unphysical += 1
            continue
        trial = objective.relocated(objective.state(model, state.rows + length * moves), 2)
        both = trial.kept & state.kept
        enough = both.sum() >= 0.9 * state.kept.sum()
        if enough and objective.value(trial, both) < objective.value(state, both):
            return objective.reinitialized(trial), float(length), unphysical
    return state, 0.0, unphysical


def next_damping(damping: float, length: float) -> float:
    """The Levenberg–Marquardt damping, over its first value: a full step relaxes it."""
    return max(damping / 3, 1e-3) if length == 1 else damping * (3 if length else 30)
