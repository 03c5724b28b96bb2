"""Tests of the likely causes of a poor fit: mistakes in the options, the headers or the start.

An inversion can hide such a mistake. It fits a ghost with a false reflector, and the estimated
wavelets absorb most of a wrong datum. So the causes are screened whatever the final misfit, by
one forward modelling or from the data alone. One that passes is corrected, and is named only if
a short inversion then fits much better than it does with the input as given.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from slowness._runtime.errors import InputError
from slowness._runtime.types import Floats
from slowness.fwi.checks import Comparison, compare
from slowness.fwi.datum import datum_shift, wavelet_spread
from slowness.fwi.defaults import FOOT, default_problem
from slowness.fwi.multiscale import descend
from slowness.fwi.options import FwiOptions
from slowness.fwi.problem import Problem
from slowness.fwi.residuals import amplitude_exponent, unexplained
from slowness.fwi.resume import Progress
from slowness.survey import Traces
from slowness.survey.gathers import is_surface, shot_rows
from slowness.velocity import VelocityModel

_MOST_SHOTS, _ITERATIONS, _MOST_TRIALS = 8, 6, 5
_PROMISING, _POSSIBLE = 0.9, 2.5  # of the start's misfit
_HELPS = 0.5  # of the misfit after a short inversion
_IMPERFECT, _LEAST_GAIN = 5e-3, 2e-4  # of the data's energy
_LEAST_EXPONENT, _MOST_EXPONENT = 0.3, 4.0
_LEAST_SPREAD = 0.05  # of a period, between the shots' wavelets


@dataclass(frozen=True, eq=False)
class _Input:
    """An input to the inversion. A corrected one has the `cause` and the `remedy` in words."""

    traces: Traces
    start: VelocityModel
    options: FwiOptions
    cause: str = ""
    remedy: str = ""
    screened: bool = False  # whether the data themselves suggest it
    new_datum: bool = False
    new_gain: bool = False

    def problem(self, bands: tuple[float, ...], low_cut: float | None) -> Problem:
        options = replace(self.options, iterations=_ITERATIONS, optimizer="lbfgs")
        return default_problem(self.traces, self.start, options, (bands, low_cut))


def likely_cause(
    problem: Problem, final: Comparison, doubtful: bool, executor: Executor | None = None
) -> list[str]:
    """A warning that names the correction which helps most, if any does.

    If the `final` fit is `doubtful` or imperfect, corrections are tried even if they do not improve
    the start's fit. A problem that was not made by `default_problem` is not tested.
    """
    if "given" not in problem._cache:
        return []
    rows, every = shot_rows(problem.traces), problem.options.bands
    few = np.concatenate(rows[:: ceil(len(rows) / _MOST_SHOTS)])
    given = _Input(problem.traces.select(few), *problem._cache["given"])
    bands = tuple(sorted({every[0], every[len(every) // 2]}))
    try:
        base = given.problem(bands, problem.options.low_cut)
        first = compare(base, base.start.velocity, bands[-1], executor)
    except InputError:  # these few shots make no survey
        return []
    doubtful = doubtful or unexplained(final) > _IMPERFECT
    ranked, before = [], max(unexplained(first), _LEAST_GAIN)
    for other in _corrections(given, first, final, bands[-1]):
        with suppress(InputError):  # the correction contradicts the rest of the input
            changed = other.problem(bands, problem.options.low_cut)
            after = unexplained(compare(changed, changed.start.velocity, bands[-1], executor))
            if other.screened or after < (_POSSIBLE if doubtful else _PROMISING) * before:
                ranked.append((after, other, changed))
    if not ranked:
        return []
    plain, helpful = _trial(base, executor), []
    for _, other, changed in sorted(ranked, key=lambda entry: entry[0])[:_MOST_TRIALS]:
        fit = _trial(changed, executor)
        if evidence := _evidence(plain, fit, other):
            line = f"Warning: {other.cause}. In a short trial inversion, {evidence} {other.remedy}."
            helpful.append((unexplained(fit), line))
    return [min(helpful)[1]] if helpful else []


def _trial(problem: Problem, executor: Executor | None) -> Comparison:
    model = descend(Progress(None, problem), executor).model
    return compare(problem, model, problem.options.bands[-1], executor)


def _evidence(plain: Comparison, corrected: Comparison, change: _Input) -> str | None:
    """How the `corrected` fit is clearly the better, if it is."""
    before, after = unexplained(plain), unexplained(corrected)
    noise = plain.misfit - before
    if change.new_gain:  # it changes the noise, whose estimate is uncertain
        margin = _LEAST_GAIN + 0.1 * noise
        closer = abs(amplitude_exponent(corrected)) < abs(amplitude_exponent(plain))
    else:
        margin = _LEAST_GAIN + 0.03 * noise
        closer = corrected.misfit < plain.misfit - margin
    if closer and after < _HELPS * before and after < before - margin:
        return f"the misfit beyond the noise falls from {before:.2%} to {after:.2%}"
    if change.new_datum and corrected.misfit < plain.misfit + margin:
        wide, narrow = wavelet_spread(plain), wavelet_spread(corrected)
        if wide > max(_LEAST_SPREAD, 3 * narrow):
            return f"the shots' delays agree to {narrow:.2f} of a period, and not {wide:.2f},"
    return None


def _corrections(
    given: _Input, first: Comparison, final: Comparison, frequency: float
) -> Iterator[_Input]:
    yield from _top_edge(given, frequency)
    yield from _feet(given)
    yield from _upside_down(given)
    yield from _datums(given, frequency)
    yield from _gains(given, first, final)


def _top_edge(given: _Input, frequency: float) -> Iterator[_Input]:
    traces, start, free = given.traces, given.start, given.options.free_surface
    other = replace(given, options=replace(given.options, free_surface=not free))
    top = min(points[:, 1].min() for points in traces._ends())
    cause = "the data appear to have ghosts from a free surface that was not declared"
    if free:
        cause = "free_surface is set, but the data appear to have no ghosts"
        yield replace(other, cause=cause, remedy="with an absorbing top: unset free_surface")
    elif 0 < top < start.velocity.max() * traces.times[-1] / 2:
        yield replace(other, cause=cause, remedy="with one at z = 0: set free_surface")
    elif top <= 0 and is_surface(traces):
        down = 0.1 * float(start.velocity.min()) / frequency - top
        yield replace(
            other,
            traces=_moved(traces, down, down),
            start=replace(start, grid=replace(start.grid, z0=start.grid.z0 + down)),
            cause=cause,
            remedy="with one just above the sensors: give their depths under it, and set "
            "free_surface",
        )


def _feet(given: _Input) -> Iterator[_Input]:
    (sources, receivers), grid = given.traces._ends(), given.start.grid
    scaled = replace(
        given,
        traces=replace(given.traces, sources=FOOT * sources, receivers=FOOT * receivers),
        cause="the coordinates appear to be in feet",
        remedy=f"with them multiplied by {FOOT}: set length_unit to ft, unless the velocities "
        f"are {1 / FOOT:.1f} times those of the start",
    )
    yield scaled
    if grid.size > 1:
        lengths = {name: FOOT * getattr(grid, name) for name in ("dx", "dz", "x0", "z0")}
        yield replace(
            scaled,
            start=replace(given.start, grid=replace(grid, **lengths)),
            cause="the coordinates of both the traces and the start appear to be in feet",
            remedy=f"with them multiplied by {FOOT}: set length_unit to ft, and give the start's "
            "grid in m",
        )


def _upside_down(given: _Input) -> Iterator[_Input]:
    velocity = given.start.velocity
    if not np.allclose(velocity, velocity[::-1], rtol=0.01):
        yield replace(
            given,
            start=given.start._with({k: v[::-1] for k, v in given.start.properties.items()}),
            cause="the starting model appears to be upside down",
            remedy="with its rows reversed: z points down, and the first row is the top",
        )


def _datums(given: _Input, frequency: float) -> Iterator[_Input]:
    shift = datum_shift(given.traces, frequency)
    if abs(shift) < 0.1 * given.start.velocity.min() / frequency:
        return
    moves = {"receivers": (0.0, shift), "sources": (-shift, 0.0)}
    for name, move in moves.items():
        yield replace(
            given,
            traces=_moved(given.traces, *move),
            cause="the sources and the receivers appear to be on different datums",
            remedy=f"with the {name} about {abs(shift):.0f} m "
            f"{'deeper' if sum(move) > 0 else 'higher'}: measure both depths from one level",
            screened=not is_surface(given.traces),
            new_datum=True,
        )
        if given.start.grid.size == 1 and not given.options.free_surface:
            return  # only their difference matters


def _gains(given: _Input, first: Comparison, final: Comparison) -> Iterator[_Input]:
    """The final model may have absorbed part of the trend, and the start may add one."""
    traces, declared = given.traces, given.options.point_sources
    measured = [amplitude_exponent(fit) for fit in (final, first)]
    exponents = {round(2 * p) / 2 for p in measured if _LEAST_EXPONENT < abs(p) < _MOST_EXPONENT}
    spreading = 0.5 if declared else -0.5
    exponents |= {spreading for p in exponents if p * spreading > 0}
    for exponent in sorted(exponents):
        if exponent < 0 and not declared:
            cause = "the amplitudes decay faster than in 2-D, as those of point sources do"
            remedy = "set point_sources" + ", and compensate any attenuation" * (exponent < -0.5)
        elif exponent < 0:
            cause = "the amplitudes decay faster than those of point sources"
            remedy = "compensate the attenuation"
        else:
            cause = "the amplitudes decay more slowly than in 2-D, as they do after a gain"
            remedy = "unset point_sources, or " * declared + "use records with no gain or AGC"
        gain: Floats = np.maximum(traces.times / traces.times[-1], 0.05) ** -exponent
        yield replace(
            given,
            traces=replace(traces, data=(traces.data * gain).astype("f4")),
            cause=cause,
            remedy=f"with the traces multiplied by t^{-exponent:g}: {remedy}",
            screened=True,
            new_gain=True,
        )


def _moved(traces: Traces, sources_down: float, receivers_down: float) -> Traces:
    (sources, receivers), down = traces._ends(), np.array([0.0, 1.0])
    return replace(
        traces, sources=sources + sources_down * down, receivers=receivers + receivers_down * down
    )
