"""Stereotomography: a model and a scatterer for each pick, from times and slopes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from slowness._runtime.errors import InputError, require_type, warn
from slowness._runtime.parallel import checkpoint, progress
from slowness.media.splines import SplineGrid
from slowness.stereo._causes import likely_cause
from slowness.stereo._line_search import line_search, next_damping
from slowness.stereo._objective import Objective, with_relative_errors
from slowness.stereo._refinement import refine
from slowness.stereo._step import System
from slowness.stereo.checks import prepare, require_start
from slowness.stereo.forward import RaySegments, State
from slowness.stereo.model import SplineModel, is_physical
from slowness.stereo.options import GaussNewtonOptions
from slowness.stereo.result import StereoResult
from slowness.stereo.start import coarser_grids
from slowness.stereo.tomogram import SplineTomogram, tomogram_at
from slowness.survey import SlopePicks
from slowness.velocity import VelocityModel


def invert(
    picks: SlopePicks | Sequence[SlopePicks],
    start: VelocityModel | float | SplineModel | None = None,
    options: GaussNewtonOptions | None = None,
    segments: RaySegments | None = None,
) -> StereoResult | SplineTomogram:
    """Find a smooth model, and a scatterer for each pick, as ``slowness run stereo`` does.

    The picks pass `check`, and are then inverted on each of the `coarser_grids` in turn, with a
    robust loss. Unless the options give the smoothing, the picks decide it on each grid, with the
    size of their errors and `smooth_anisotropy`, and the grid is refined further while that helps.

    A `SplineModel` as the start asks for the iterations alone: in its medium, on its one grid,
    with fixed weights, by default with least squares, and with no checks of the data or warnings.
    Any errors that the picks state then count as they are, and not as relative weights.

    Parameters
    ----------
    picks : SlopePicks or sequence of SlopePicks
        Times and slopes. Several sets, such as a surface line and a VSP, are checked one by one
        and joined. With a `SplineModel`, give one set.
    start : VelocityModel or float or SplineModel, optional
        A model on any grid, or one velocity in m/s. By default a vertical gradient, from the
        picks. Splines are fitted to a model's velocity and to as much of its anisotropy as the
        medium has: ε if elliptic, ε and δ if anelliptic, each zero if absent. Its density and S
        velocity are ignored. The first grid has 4 × 4 nodes, and so keeps only its trend,
        unless the options have `keep_start`.
    options : StereoOptions or GaussNewtonOptions, optional
        `StereoOptions`, unless the start is a `SplineModel`. Then only the fields of
        `GaussNewtonOptions` count, and the defaults are that class's.
    segments : RaySegments, optional
        Only with a `SplineModel`: where the rays start. By default the picks are located in it.

    Returns
    -------
    StereoResult or SplineTomogram
        The latter if the start is a `SplineModel`.

    Raises
    ------
    InputError
        For all that `check` refuses, or if no pick can be located in the start.

    Warns
    -----
    ResultWarning
        For each line of the result's ``summary["warnings"]``.

    Notes
    -----
    The method is that of Billette and Lambaré (1998), in the anisotropic media of Barbosa
    (2005). Each Gauss–Newton step has Levenberg–Marquardt damping, and is halved until the medium
    is physical and the objective falls, with the ray segments adjusted at each trial.

    Where the picks choose the weights, or the start is kept, the smoothing is a Matérn prior on
    the logarithm of the model over a reference: the kept start, or else a fitted v₀ + gz. Away
    from the rays the model returns to that reference. The prior's variance, its correlation
    lengths along x and z and its growth with depth maximize the marginal likelihood. The errors
    are estimated from the residuals, with an allowance for their correlation between neighbouring
    picks, and are taken as at least a fifth of those in the options. Refinement beyond the grid
    of `default_start` ends when Akaike's criterion stops falling, at 0.6 nodes for each pick, or
    at 2,500 coefficients.

    After a poor fit, a sample of the picks is inverted again with each likely mistake undone:
    elevations, two datums, feet, a slope's sign or unit, or neglected anisotropy. A warning names
    the one that helps. The first two are tested after any fit, if the sensors differ in height.

    Examples
    --------
    >>> from slowness.stereo import VtiModel
    >>> true_model = VtiModel(lambda x, z: 2000 + 0.5 * z)
    >>> points = np.random.default_rng(0).uniform((500, 400), (2500, 1200), (40, 2))
    >>> surface = points * [1, 0]
    >>> picks = true_model.diffractions(points, surface - [400, 0], surface + [400, 0])
    >>> result = invert(picks, start=2600)
    >>> print(result.model.sample(x=1500, z=600).round(-2), result.summary["warnings"])
    2300.0 []
    """
    if isinstance(start, SplineModel):
        return _iterate(picks, start, options, segments)
    if segments is not None:
        raise InputError("segments need a SplineModel as the start")
    found = prepare(picks, start, options)
    options = found.options
    weighted, factor = with_relative_errors(found.picks, options)
    if options.keep_start or (options._chooses_smoothing and options.max_iterations):
        stages = refine(weighted, found.start, options)
    else:
        stages = invert_in_stages(weighted, found.start, coarser_grids(found.start.grid), options)
    as_given = tuple(replace(stage, picks=found.picks) for stage in stages)
    result = StereoResult(as_given, options, found.warnings, found.sizes, found.n_wide, factor)
    if options.max_iterations:
        medium, poor = found.start.hamiltonian.name, result._is_poor
        cause = likely_cause(weighted, medium, options, poor, invert_in_stages)
        result = replace(result, _cause=cause)
    warn(result.summary["warnings"])
    return result


def invert_in_stages(
    picks: SlopePicks,
    start: SplineModel,
    grids: Iterable[SplineGrid],
    options: GaussNewtonOptions | None = None,
) -> list[SplineTomogram]:
    """Invert on several grids in turn, each from the model and the rays of the one before.

    Parameters
    ----------
    picks : SlopePicks
        Times and slopes, which are not checked.
    start : SplineModel
        It sets the medium, and is fitted to the first grid.
    grids : iterable of SplineGrid
        Usually from coarse to fine, as `coarser_grids` gives them.
    options : GaussNewtonOptions, optional
        For each stage.

    Returns
    -------
    list of SplineTomogram
        One for each grid.

    Raises
    ------
    InputError
        If the start is unphysical, or a grid has over 10,000 coefficients.
    """
    stages: list[SplineTomogram] = []
    for grid in grids:
        model, segments = (stages[-1].model, stages[-1].segments) if stages else (start, None)
        refined = _physical(model.on(grid), start) if stages else model.on(grid)
        stages.append(_iterate(picks, refined, options, segments))
    return stages


def _physical(model: SplineModel, start: SplineModel) -> SplineModel:
    """`model`, drawn towards `start` if a change of grid has left it unphysical in places."""
    for share in (0.02, 0.1, 0.3, 0.6, 1.0):
        if is_physical(model):
            break
        change = start.on(model.grid).coefficients - model.coefficients
        model = replace(model, coefficients=model.coefficients + share * change)
    return model


def locate(
    picks: SlopePicks, model: SplineModel, options: GaussNewtonOptions | None = None
) -> SplineTomogram:
    """Find the ray segments that best explain each pick by itself, in a fixed model.

    Parameters
    ----------
    picks : SlopePicks
        Times and slopes. Their event labels are not used.
    model : SplineModel
        The medium in which to trace the rays.
    options : GaussNewtonOptions, optional
        For the errors of the data, the damping and the loss.

    Returns
    -------
    SplineTomogram
        With `model` unchanged, and the scatterers in ``segments.points``.

    Raises
    ------
    InputError
        If the model is unphysical, or no pick can be located in it.
    """
    fixed = replace(options or GaussNewtonOptions(), max_iterations=0, focusing=0.0)
    return _iterate(picks, model, fixed, None)


def _iterate(
    picks: Any, start: SplineModel, options: GaussNewtonOptions | None, segments: RaySegments | None
) -> SplineTomogram:
    """Gauss–Newton iterations from `start`, in its medium and on its grid."""
    options = options or GaussNewtonOptions()
    require_type("picks", picks, SlopePicks)
    require_type("options", options, GaussNewtonOptions)
    require_start(start)
    objective = Objective(picks, options)
    rows = objective.located(start).rows if segments is None else segments.rows
    state = objective.state(start, rows, sensitive=True)
    objective.rescale(state)
    objective.reweigh(state)
    history, stop, damping = [objective.history_row(state)], "iterations", 1.0
    with progress("stereotomography", options.max_iterations) as bar:
        for iteration in range(options.max_iterations):
            checkpoint()
            if history[-1]["misfit"] <= options.target_misfit:
                stop = "misfit"
                break
            if iteration:
                state = objective.state(state.model, state.rows, sensitive=True)
            before = state.model.coefficients
            state, length, unphysical = _step(objective, state, damping)
            objective.reweigh(state)
            history.append(objective.history_row(state, length, unphysical))
            damping = next_damping(damping, length)
            bar.update()
            change = np.linalg.norm(state.model.coefficients - before) / np.linalg.norm(before)
            if change < options.step_tolerance * length:
                stop = "step"
                break
            if iteration and not (length or history[-2]["step"]):
                stop = "stalled"
                break
    return tomogram_at(objective, state, history, stop)


def _step(objective: Objective, state: State, damping: float) -> tuple[State, float, int]:
    change, moves = System(objective, state).step(damping)

    def along(length: float) -> SplineModel:
        return replace(state.model, coefficients=state.model.coefficients + length * change)

    return line_search(objective, state, along, moves)
