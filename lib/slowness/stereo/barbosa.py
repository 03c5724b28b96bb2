"""The inversion as section 3.4 of Barbosa (2005) states it, for that thesis's figures."""

from dataclasses import replace
from itertools import count

import numpy as np
from scipy import linalg, sparse

from slowness._runtime.parallel import checkpoint, progress
from slowness._runtime.types import Floats
from slowness.stereo._objective import Objective
from slowness.stereo._penalty import Penalty
from slowness.stereo.checks import require_start
from slowness.stereo.forward import State, block_diagonal
from slowness.stereo.model import SplineModel, is_physical
from slowness.stereo.options import GaussNewtonOptions
from slowness.stereo.tomogram import SplineTomogram, tomogram_at
from slowness.survey import SlopePicks

_KM, _LAMBDA = 1e3, 0.01


def invert_barbosa(
    picks: SlopePicks,
    start: SplineModel,
    *,
    order: int = 1,
    isotropy: float = 0.0,
    max_iterations: int = 30,
) -> SplineTomogram:
    """Minimize eq. 3.16 of Barbosa (2005) by repeating the linear system of its eq. 3.17.

    The data are in km, s/km and s, with no weights, and the derivatives in the penalties are per
    km. λ₀, λ₁, λ₂ and λ₄ are 0.01 times the largest column norms of each iteration's Fréchet
    matrix. Every step is taken in full, unless it would make the medium unphysical, and
    scatterers are held below the top of the grid. The iteration stops when a step changes the
    coefficients by less than 0.1%. For other data use `invert`, which checks that its steps
    descend.

    Parameters
    ----------
    picks : SlopePicks
        Diffractions and transmissions.
    start : SplineModel
        The starting model, whose medium and grid the result keeps.
    order : {1, 2}, optional
        Of the derivatives in Barbosa's equations 3.14 and 3.15, which allow either.
    isotropy : float, optional
        λ₃, which is missing from the thesis's list of its weights.
    max_iterations : int, optional
        The most linear systems to solve.

    Returns
    -------
    SplineTomogram
        The ``misfit`` in its history is the rms of the residuals in km, s/km and s.

    Raises
    ------
    InputError
        If the start is unphysical or locates no pick, or a keyword is outside its range.
    """
    require_start(start)
    options = GaussNewtonOptions(
        position_error=_KM,
        slope_error=1 / _KM,
        time_error=1.0,
        damping=_LAMBDA,
        order=order,
        isotropy=isotropy,
        focusing=_LAMBDA,
        smooth_anisotropy=0.0,
        max_iterations=max_iterations,
    )
    across, down = (_LAMBDA * (_KM / step) ** order for step in (start.grid.dx, start.grid.dz))
    unweighted = replace(
        picks, time_errors=None, source_slope_errors=None, receiver_slope_errors=None
    )
    objective = Objective(unweighted, replace(options, smooth_x=across, smooth_z=down))
    state = objective.state(start, objective.located(start).rows, sensitive=True)
    objective.rescale(state)
    history, stop = [objective.history_row(state)], "iterations"
    with progress("stereotomography", max_iterations) as bar:
        for _ in range(max_iterations):
            checkpoint()
            before, (change, moves) = state.model.coefficients, step(objective, state)
            for halvings in count():
                model = replace(start, coefficients=before + change / 2**halvings)
                if is_physical(model):
                    break
            state = objective.state(model, state.rows + moves / 2**halvings, sensitive=True)
            objective.rescale(state)
            history.append(objective.history_row(state, 0.5**halvings, halvings))
            bar.update()
            if np.linalg.norm(change) < options.step_tolerance * np.linalg.norm(before):
                stop = "step"
                break
    return tomogram_at(objective, state, history, stop)


def step(objective: Objective, state: State) -> tuple[Floats, Floats]:
    """The least-squares solution of eq. 3.17: the changes in the coefficients and in the segments.

    That system holds the centre of each event fixed, so each pick's segments are eliminated alone.
    """
    (solver, projector), residuals = objective.eliminated(state), objective.residuals(state)
    weights = objective.weights * state.kept[:, None]
    by_model = sparse.vstack([block for _, block in state.by_model], format="csr")
    reduction = block_diagonal(weights[..., None] * projector[:, :7, :7] * weights[:, None])
    assert isinstance(objective.penalty, Penalty)
    penalty = objective.penalty.matrix(state.model)
    normal = by_model.T @ (reduction @ by_model).toarray() + (penalty.T @ penalty).toarray()
    normal[np.diag_indices_from(normal)] += objective.model_damping**2
    right = (weights * np.matvec(projector, residuals)[:, :7]).ravel() @ by_model
    right -= objective.penalty.values(state.model) @ penalty
    change = linalg.cho_solve(linalg.cho_factor(normal), right)
    residuals[:, :7] -= weights * (by_model @ change).reshape(-1, 7)
    return change.reshape(state.model.coefficients.shape), np.matvec(solver, residuals)
