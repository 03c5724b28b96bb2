"""The objective of stereotomography, and the ray segments that minimize it in a fixed model.

Each pick has nine weighted residuals: its seven data, and its scatterer's x and z from the
centre of its event.
"""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from slowness._runtime.errors import InputError
from slowness._runtime.types import Bools, Floats
from slowness.stereo._initial_segments import initial_segments
from slowness.stereo._penalty import Penalty
from slowness.stereo._prior import Prior
from slowness.stereo.forward import OUTSIDE, State, masks, trace
from slowness.stereo.model import STEPS_PER_CELL, SplineModel
from slowness.stereo.options import GaussNewtonOptions
from slowness.survey import SlopePicks

_DIMENSIONS = [[0, 1], [2, 4], [3, 5]]  # the lengths, angles and times among a pick's unknowns
_UNSTABLE = 20  # times the usual sensitivity of a pick to its own rays
_MAX_TURN = 0.3  # radians in one step


def standard_errors(picks: SlopePicks, options: GaussNewtonOptions) -> Floats:
    """n × 7: those that the picks state, and else those of the options."""
    each = [options.position_error] * 2 + [options.slope_error]
    errors = np.tile([*each * 2, options.time_error], (len(picks), 1))
    stated = picks.source_slope_errors, picks.receiver_slope_errors, picks.time_errors
    for datum, own in zip((2, 5, 6), stated, strict=True):
        if own is not None:
            errors[:, datum] = np.where(np.isnan(own), errors[:, datum], own)
    return errors


def with_relative_errors(
    picks: SlopePicks, options: GaussNewtonOptions
) -> tuple[SlopePicks, float]:
    """The picks with their own errors brought to the size of the options', and the factor.

    One factor gives the slopes the median error `slope_error`, or failing those the times
    `time_error`. No error stays below a third of the median of its kind, since the error of
    the model is common to all picks, however little noise they have.
    """
    names = "source_slope_errors", "receiver_slope_errors", "time_errors"
    stated = {name: getattr(picks, name) for name in names if getattr(picks, name) is not None}
    medians = {name: np.nanmedian(own) for name, own in stated.items() if not np.isnan(own).all()}
    slopes = [median for name, median in medians.items() if name != "time_errors"]
    if slopes:
        factor = options.slope_error / np.mean(slopes)
    else:
        factor = options.time_error / medians.get("time_errors", options.time_error)
    scaled: Any = {k: factor * np.maximum(stated[k], median / 3) for k, median in medians.items()}
    return replace(picks, **scaled), float(factor)


class Objective:
    """Until `rescale` is called it has no penalties, and so locates each pick by itself."""

    def __init__(
        self, picks: SlopePicks, options: GaussNewtonOptions, steps_per_cell: float = STEPS_PER_CELL
    ) -> None:
        self.picks, self.options, self._steps = picks, options, steps_per_cell
        self.weights = masks(picks.transmitted)[0] / standard_errors(picks, options)
        ends = picks.sources, picks.source_slopes, picks.receivers, picks.receiver_slopes
        self.observed = np.nan_to_num(np.c_[*ends, picks.times])
        events = np.where(picks.transmitted, -1, np.maximum(picks.events, -1))
        _, group, sizes = np.unique(events, return_inverse=True, return_counts=True)
        self.focused = (events >= 0) & (sizes[group] > 1)
        self.groups = sparse.csr_array((1.0 * self.focused, (group, np.arange(len(picks)))))
        self.focusing, self.model_damping = 0.0, 0.0
        self.segment_damping: Floats | None = None
        self.penalty: Penalty | Prior
        self.robust_weights = np.ones(len(picks))
        self.cauchy_rule = 12.0, 2.0  # `cauchy` over the median square, and its least value
        self.cauchy = np.inf  # the squared residual at which a robust weight is a half

    def state(self, model: SplineModel, rows: Floats, *, sensitive: bool = False) -> State:
        rows, times, scattered = rows.copy(), self.picks.times[:, None], ~self.picks.transmitted
        rows[scattered, 1] = np.maximum(rows[scattered, 1], model.grid.top)
        rows[:, 3::2] = np.clip(rows[:, 3::2], 1e-3 * times, 3 * times)
        rows[~scattered, 3] = 0
        state = trace(
            model, rows, self.picks.transmitted, sensitive=sensitive, steps_per_cell=self._steps
        )
        if self.options.robust:
            state.excursions[self._too_late(model)] = np.inf
        return state

    def _too_late(self, model: SplineModel) -> Bools:
        """Picks thrice as late as an echo from the grid's bottom, such as marks for no pick.

        They count as lost, since their long rays would otherwise hold up every line search.
        """
        distances = np.linalg.norm(self.picks.receivers - self.picks.sources, axis=1)
        longest = distances + 2 * (model.grid.bottom - model.grid.top)
        return self.picks.times * np.sqrt(np.median(np.abs(model.coefficients[0]))) > 3 * longest

    def rescale(self, state: State) -> None:
        """Set the penalties from the column norms of `state`, which has its sensitivities."""
        if not state.kept.any():
            raise InputError("no pick can be located in the starting model: check its grid")
        options, norms = self.options, self._segment_norms(state)
        self.focusing = options.focusing * norms[0]
        self.segment_damping = options.damping * norms
        weights = (self.weights * self._is_stable(state)[:, None]) ** 2
        squares = sum(weights[picks].ravel() @ block.power(2) for picks, block in state.by_model)
        largest = float(np.sqrt(np.max(squares)))
        self.model_damping = options.damping * largest
        self.penalty = Penalty(state.model, options, largest)

    def undamped(self) -> "Objective":
        """A copy for statistics, in which the damping of the segments is no prior knowledge."""
        assert self.segment_damping is not None
        other = copy(self)
        other.segment_damping = 1e-3 * self.segment_damping
        return other

    def _is_stable(self, state: State) -> Bools:
        """The picks that may set the damping, which one wild ray would make too large for all.

        Such a ray runs along a ridge of velocity, or is a direct one that has left the grid.
        """
        if not (self.options.robust and state.kept.any()):
            return state.kept | ~state.kept.any()
        sizes = np.linalg.norm(self._jacobian(state), axis=(1, 2))
        stable = state.kept & (sizes <= _UNSTABLE * np.median(sizes[state.kept]))
        inside = stable & ~(self.picks.transmitted & (state.excursions > OUTSIDE))
        return inside if inside.any() else stable

    def _segment_norms(self, state: State) -> Floats:
        """For each of a pick's unknowns, the largest column norm of its dimension."""
        norms = np.linalg.norm(self._jacobian(state)[self._is_stable(state)], axis=1).max(axis=0)
        for alike in _DIMENSIONS:
            norms[alike] = norms[alike].max() or 1.0
        return norms

    def _jacobian(self, state: State) -> Floats:
        return np.where(state.kept[:, None, None], self.weights[..., None] * state.by_segments, 0)

    def centres(self, state: State) -> Floats:
        """The weighted mean of the scatterers of each pick's event."""
        shares = self.robust_weights * state.kept
        sums = self.groups @ (shares[:, None] * state.rows[:, :2])
        return self.groups.T @ (sums / np.maximum(self.groups @ shares, 1e-300)[:, None])

    def residuals(self, state: State, centres: Floats | None = None) -> Floats:
        """n × 9, and zero for a pick that is not kept."""
        apart = (self.centres(state) if centres is None else centres) - state.rows[:, :2]
        misfit = self.weights * (self.observed - np.nan_to_num(state.data))
        return np.c_[misfit, self.focusing * self.focused[:, None] * apart] * state.kept[:, None]

    def _costs(self, state: State, centres: Floats | None = None) -> Floats:
        """Each pick's sum of squared residuals, and infinity if it is not kept."""
        return np.where(state.kept, np.sum(self.residuals(state, centres) ** 2, axis=1), np.inf)

    def history_row(self, state: State, step: float = 0.0, unphysical: int = 0) -> dict[str, float]:
        """One iteration's entry in `SplineTomogram.history`."""
        shares, counts = self.robust_weights * state.kept, np.count_nonzero(self.weights, axis=1)
        squares = np.sum(self.residuals(state)[:, :7] ** 2, axis=1)
        return {
            "misfit": float(np.sqrt(shares @ squares / (shares @ counts))),
            "step": step,
            "unphysical": unphysical,
            "outside": int(np.sum(state.kept & (state.excursions > OUTSIDE))),
            "lost": int(np.sum(~state.kept)),
        }

    def reweigh(self, state: State) -> None:
        """Set the robust loss: Cauchy's, on the scale of the residuals' own median."""
        if self.options.robust:
            squares, direct = np.sum(self.residuals(state) ** 2, axis=1), self.picks.transmitted
            kinds = direct & state.kept, ~direct & state.kept
            factor, least = self.cauchy_rule
            self.cauchy = max(factor * max(np.median(squares[k]) for k in kinds if k.any()), least)
            self.robust_weights = 1 / (1 + squares / self.cauchy)

    def loss(self, state: State, among: Bools) -> float:
        """The data's part of the objective, for the kept picks in the mask `among`."""
        losses = self._costs(state)[among]
        if np.isfinite(self.cauchy):
            losses = self.cauchy * np.log1p(losses / self.cauchy)
        return float(losses.sum())

    def value(self, state: State, among: Bools) -> float:
        """The objective, of the penalties and the kept picks in the mask `among`."""
        return self.loss(state, among) + self.penalty.value(state.model)

    def eliminated(self, state: State) -> tuple[Floats, Floats]:
        """For each pick, the maps from residuals to a step of its segments, and to what is left."""
        pull = self.focusing * (self.focused & state.kept)
        matrix = np.concatenate([self._jacobian(state), pull[:, None, None] * np.eye(2, 6)], axis=1)
        if (damping := self.segment_damping) is None:
            damping = self.options.damping * self._segment_norms(state)
        scaled = matrix / damping
        solver = np.linalg.solve(scaled.mT @ scaled + np.eye(6), scaled.mT)
        live = np.c_[self.weights * state.kept[:, None], pull, pull] > 0
        return solver / damping[:, None], live[:, None] * np.eye(9) - scaled @ solver

    def segment_step(self, maps: tuple[Floats, Floats], residuals: Floats) -> tuple[Floats, Floats]:
        """The step of the segments that best removes `residuals`, and that of their centres."""
        (solver, projector), weights = maps, self.robust_weights[:, None]
        pulls = self.groups @ (weights * np.matvec(projector, residuals)[:, 7:])
        normals = self.groups @ (weights * projector[:, 7:, 7:].reshape(-1, 4))  # of each centre
        inverses = np.linalg.pinv(normals.reshape(-1, 2, 2), hermitian=True)
        shifts = self.groups.T @ -np.matvec(inverses, pulls)
        step = np.matvec(solver, residuals + np.pad(shifts, ((0, 0), (7, 0))))
        turn = np.abs(step[:, 2::2]).max(axis=1, keepdims=True)
        return step * _MAX_TURN / np.maximum(turn, _MAX_TURN), shifts / (self.focusing or 1)

    def moves(self, state: State, maps: tuple[Floats, Floats], change: Floats) -> Floats:
        """The step of the segments that goes with a `change` of the flattened coefficients."""
        explained = np.concatenate([block @ change for _, block in state.by_model]).reshape(-1, 7)
        remaining = self.residuals(state) - np.pad(self.weights * explained, ((0, 0), (0, 2)))
        return self.segment_step(maps, remaining * state.kept[:, None])[0]

    def relocated(self, state: State, rounds: int) -> State:
        """Gauss–Newton steps on the segments alone. Each pick keeps a step only if it gains."""
        lengths = np.ones((len(state.rows), 1))
        for _ in range(rounds):
            residuals = self.residuals(state)
            step, shifts = self.segment_step(self.eliminated(state), residuals)
            gain = np.sum(np.matvec(self._jacobian(state), lengths * step) ** 2)
            if gain < 1e-3 * np.sum(residuals**2) + 1e-12:
                break
            trial = self.state(state.model, state.rows + lengths * step)
            centres = self.centres(state) + shifts
            better = self._costs(trial, centres) <= self._costs(state, centres)
            lengths = np.where(better[:, None], np.minimum(2 * lengths, 1), lengths / 4)
            state = state.updated(better, trial, better)
        return state

    def located(self, model: SplineModel) -> State:
        return self.relocated(self.state(model, initial_segments(model, self.picks)), 10)

    def reinitialized(self, state: State) -> State:
        """Locate afresh the picks that are lost or fit far worse than most, in case that helps."""
        costs = self._costs(state)
        bad = costs > max(30 * np.median(costs[state.kept]), 9)
        if not bad.any():
            return state
        fresh = Objective(self.picks.select(bad), self.options, self._steps).located(state.model)
        trial = state.updated(bad, fresh, slice(None))
        better = self._costs(trial, self.centres(state)) < costs
        return state.updated(better, trial, better)
