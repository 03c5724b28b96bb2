"""Coarse-to-fine inversion in which the picks choose the weights and the finest grid."""

from dataclasses import replace

import numpy as np

from slowness._runtime.parallel import progress
from slowness._runtime.types import Floats
from slowness.media.splines import SplineGrid
from slowness.stereo._evidence import LARGEST, TYPICAL, USUAL_SHAPE, Estimate, Linearized
from slowness.stereo._line_search import line_search, next_damping
from slowness.stereo._objective import Objective
from slowness.stereo._prior import Prior
from slowness.stereo.forward import State
from slowness.stereo.model import STEPS_PER_CELL, SplineModel, is_physical
from slowness.stereo.options import StereoOptions, Unset
from slowness.stereo.start import coarser_grids, default_start, nodes, with_nodes
from slowness.stereo.tomogram import SplineTomogram, tomogram_at
from slowness.survey import SlopePicks

_MOST_COEFFICIENTS, _NODES_FOR_A_PICK = 2_500, 0.6
_CHOICES, _UPDATES = 8, 4  # steps on a grid before which the weights change; updates before each
_RESHAPINGS = 3  # steps on a grid after which the shape of the prior changes
# Tighter than with fixed weights, since a prior that adapts would loosen to fit the outliers.
_CAUCHY_RULE = 6.0, 1.0
_SETTLED = 0.1  # a relative change of the weights
_NEGLIGIBLE = 0.05  # a fall of the objective, in variances for each effective parameter


def refine(picks: SlopePicks, start: SplineModel, options: StereoOptions) -> list[SplineTomogram]:
    """Invert on the `coarser_grids`, and then on finer ones while Akaike's criterion falls."""
    fixed, usual = bool(options.nx or options.nz), default_start(picks).grid

    def allowed(grid: SplineGrid) -> SplineGrid:
        """The update of a kept start has no more nodes than the start."""
        limit = start.grid if options.keep_start else grid
        return replace(start.grid, nx=min(grid.nx, limit.nx), nz=min(grid.nz, limit.nz))

    grids, stages = coarser_grids(start.grid if fixed else allowed(usual)), list[SplineTomogram]()
    most = min(_NODES_FOR_A_PICK * len(picks), _MOST_COEFFICIENTS / len(start.coefficients))
    while grids:
        grid = grids.pop(0)
        objective, prior, state = _posed(
            picks, start, grid, options, stages[-1] if stages else None
        )
        coarse = bool(grids) and grid.nx * grid.nz < 0.75 * usual.nx * usual.nz
        stages.append(_iterate(objective, prior, state, first=not stages, coarse=coarse))
        if not (grids or fixed) and _has_improved(*stages[-2:]):
            grids = [one for one in map(allowed, _finer(grid, int(most))) if one != grid]
    return stages


def _finer(grid: SplineGrid, most: int) -> list[SplineGrid]:
    """A grid of half the spacing, or else of `most` nodes if those are half as many again."""
    finer = replace(grid, nx=2 * grid.nx - 1, nz=2 * grid.nz - 1)
    if finer.nx * finer.nz <= most:
        return [finer]
    return [with_nodes(grid, most)] if most > 1.5 * grid.nx * grid.nz else []


def _has_improved(coarse: SplineTomogram, fine: SplineTomogram) -> bool:
    """Whether the loss has fallen by over twice the variance for each parameter gained."""
    objective, before, after = fine._objective, coarse._estimate, fine._estimate
    assert before is not None and after is not None
    first, second = (objective.state(one.model, one.segments.rows) for one in (coarse, fine))
    both = first.kept & second.kept
    fall = (objective.loss(first, both) - objective.loss(second, both)) / after.variance
    return fall > max(2 * (after.parameters - before.parameters), 2)


def _trend(model: SplineModel, points: Floats, grid: SplineGrid) -> SplineModel:
    """The isotropic v₀ + gz that is nearest to `model` at `points`, kept well above zero."""
    points = points[np.isfinite(points).all(axis=1)]
    x, z = np.clip(points, (grid.left, grid.top), (grid.right, grid.bottom)).T
    velocity = np.sqrt(model.grid.evaluate(model.coefficients[0], x, z))
    line = np.linalg.lstsq(np.c_[np.ones(len(z)), z - z.mean()], velocity)[0]
    column = np.maximum(line[0] + line[1] * (nodes(grid)[1] - z.mean()), velocity.min() / 2)
    squares = np.outer(column**2, np.ones(grid.nx))
    return SplineModel(
        grid, model.hamiltonian, np.multiply.outer(model.hamiltonian.isotropic, squares)
    )


def _moved(model: SplineModel, prior: Prior) -> SplineModel:
    """`model` in the unknowns of `prior`, drawn towards its reference until it is physical."""
    reference, least = prior.reference, max(model.coefficients[0].min() / 2, 0)
    moved = (model if model.grid == reference.grid else model.on(reference.grid)).coefficients
    sound = np.where(moved[0] > least, moved, reference.coefficients)  # a fit may overshoot
    unknowns = prior.unknowns(replace(reference, coefficients=sound))
    trials = (prior.model(share * unknowns) for share in (1, 0.95, 0.8, 0.5))
    return next(filter(is_physical, trials), reference)


def _posed(
    picks: SlopePicks,
    start: SplineModel,
    grid: SplineGrid,
    options: StereoOptions,
    last: SplineTomogram | None,
) -> tuple[Objective, Prior, State]:
    """The problem on `grid`, and where it starts: at the `last` stage if there is one."""
    # Rays need two steps for each cell of the update, but only one for each of a finer start.
    share = min(start.grid.dx, start.grid.dz) / min(grid.dx, grid.dz) if options.keep_start else 1
    objective = Objective(picks, options, max(share * STEPS_PER_CELL, 1.0))
    model = last.model if last else start if options.keep_start else start.on(grid)
    rows = last.segments.rows if last else None
    before = last._estimate if last else None
    shape = before.prior.shape if before else USUAL_SHAPE
    if not options._chooses_smoothing:
        stretch = np.sqrt(options.smooth_x / options.smooth_z) * grid.dx / grid.dz
        shape = shape._replace(stretch=np.log(stretch), growth=0.0)
    if options.keep_start:
        prior = Prior(start, grid, shape, free_trend=False)
    else:
        cells = grid.cells(8, 8)
        points = np.reshape(np.meshgrid(cells.x, cells.z), (2, -1)).T
        if last:
            points = last.paths(4)[~last.outliers].reshape(-1, 2)
        prior = Prior(_trend(model, points, grid), grid, shape, free_trend=True)
    model = _moved(model, prior)
    state = objective.state(
        model, objective.located(model).rows if rows is None else rows, sensitive=True
    )
    objective.rescale(state)
    objective.cauchy_rule = _CAUCHY_RULE
    objective.reweigh(state)
    objective.penalty = prior

    # The unknowns are pure numbers, so a typical coefficient gives the weights the options' unit.
    prior.unit = objective.model_damping / options.damping * model.coefficients[0].mean()
    prior.isotropy = prior.unit * options.isotropy
    ratios = len(model.coefficients) > 1 and isinstance(options.smooth_anisotropy, Unset)
    prior.free = np.array([options._chooses_smoothing, ratios])
    first = np.sqrt(before.variance) / before.deviations if before else 1 / TYPICAL
    given = [options.smooth_z / prior.to_options[1], options.smooth_anisotropy * prior.unit]
    prior.weights = np.where(prior.free, first, given)
    return objective, prior, state


def _choose(system: Linearized, largest: Floats) -> Estimate:
    """Update the free weights of the prior until they settle."""
    prior = system.prior
    for _ in range(_UPDATES):
        estimate, before = system.estimate(largest), prior.weights
        prior.weights = np.where(
            prior.free, np.sqrt(estimate.variance) / estimate.deviations, before
        )
        if np.allclose(prior.weights, before, rtol=_SETTLED / 2, atol=0):
            break
    return estimate


def _iterate(
    objective: Objective, prior: Prior, state: State, *, first: bool, coarse: bool
) -> SplineTomogram:
    """Gauss–Newton iterations, with the weights chosen anew before each of the first steps.

    A `coarse` grid would imitate detail that it cannot hold by huge values where rays are few,
    and lead the scatterers astray. So there the prior keeps its shape, and may only tighten.
    """
    largest, damping = TYPICAL if coarse else LARGEST, 1.0 if first else 0.1
    options, history, stop = objective.options, [objective.history_row(state)], "iterations"
    system = Linearized(objective, prior, state)
    estimate = _choose(system, largest)
    choices = _CHOICES if len(system.unknowns) <= _MOST_COEFFICIENTS else 0  # for their cost
    with progress("stereotomography", options.max_iterations) as bar:
        for iteration in range(options.max_iterations):
            if history[-1]["misfit"] <= options.target_misfit:
                stop = "misfit"
                break
            before, weights = state, prior.weights
            state, length, unphysical = _step(objective, system, state, damping)
            both = before.kept & state.kept
            fall = objective.value(before, both) - objective.value(state, both)
            objective.reweigh(state)
            history.append(objective.history_row(state, length, unphysical))
            damping = next_damping(damping, length)
            bar.update()
            state = objective.state(state.model, state.rows, sensitive=True)
            system = Linearized(objective, prior, state)
            if iteration < min(_RESHAPINGS, choices) and prior.free[0] and not coarse:
                system.improve_shape(estimate.variance)
            if iteration < choices:
                estimate = _choose(system, largest)
            old, new = before.model.coefficients, state.model.coefficients
            small = np.linalg.norm(new - old) < options.step_tolerance * length * np.linalg.norm(
                old
            )
            flat = length and fall < _NEGLIGIBLE * estimate.variance * estimate.parameters
            if (small or flat) and np.allclose(prior.weights, weights, rtol=_SETTLED, atol=0):
                stop = "step"
                break
            if iteration and not (length or history[-2]["step"]):
                stop = "stalled"
                break
    if len(history) > choices + 1:
        estimate = system.estimate(largest)
    return replace(tomogram_at(objective, state, history, stop), _estimate=estimate)


def _step(
    objective: Objective, system: Linearized, state: State, damping: float
) -> tuple[State, float, int]:
    step, _ = system.solve(damping * objective.model_damping)
    moves = objective.moves(state, objective.eliminated(state), system.jacobian @ step)

    def along(length: float) -> SplineModel:
        return system.prior.model(system.unknowns + length * step)

    return line_search(objective, state, along, moves)
