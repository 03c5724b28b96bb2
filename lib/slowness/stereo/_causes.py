"""The likely causes of a poor fit, each tested by inverting a sample of the picks without it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from slowness._runtime.errors import InputError
from slowness.stereo._objective import standard_errors
from slowness.stereo.checks import FASTEST_ROCK
from slowness.stereo.forward import DATA
from slowness.stereo.options import StereoOptions
from slowness.stereo.start import coarser_grids, default_start, straight_rays
from slowness.stereo.tomogram import SplineTomogram
from slowness.survey import SlopePicks

_FOOT = 0.3048
_SAMPLE = 120, 30  # scattered and transmitted picks
_ITERATIONS, _FINALISTS = 6, 3  # on each grid; the corrections that get so many
_GAIN, _GAIN_ON_A_GOOD_FIT = 2.0, 1.4  # by which a correction must divide the residuals
_NEGLIGIBLE = 0.05  # of the stated errors

Stages = Callable[..., list[SplineTomogram]]


class _Trial(NamedTuple):
    """The `picks` as they would be `if_so`, with the `remedy` and any changes of the options."""

    if_so: str
    remedy: str
    picks: SlopePicks
    options: dict[str, Any]


def likely_cause(
    picks: SlopePicks, medium: str, options: StereoOptions, poor: bool, invert: Stages
) -> str | None:
    """A sentence on the correction that improves the fit most, if any does so clearly.

    A smooth model can absorb most of an error in the sensors' heights, so those are tested even
    if the fit is not `poor`. A second correction is named if it does about as well.
    """
    picks = _sample(picks)
    options = replace(options, medium=medium, robust=True, max_iterations=_ITERATIONS)
    trials = [*_heights(picks, options), *(_others(picks, options) if poor else ())]
    if not trials:
        return None

    def score(trial: _Trial, iterations: int = _ITERATIONS) -> float:
        if not straight_rays(trial.picks).velocity.dropna().median() < FASTEST_ROCK:
            return np.inf
        changed = replace(options, max_iterations=iterations, **trial.options)
        return _residual(trial.picks, changed, invert)

    if len(trials) > _FINALISTS:
        trials = sorted(trials, key=lambda trial: score(trial, 1))[:_FINALISTS]
    given = _residual(picks, options, invert)
    if not _NEGLIGIBLE < given < np.inf:
        return None
    (best, first), *others = sorted(((score(t), t) for t in trials), key=lambda pair: pair[0])
    if best * (_GAIN if poor else _GAIN_ON_A_GOOD_FIT) > given:
        return None
    near = min(1.5 * best + _NEGLIGIBLE, np.sqrt(best * given))
    return (
        f"In a trial inversion the residuals fall from {given:.2g} to {best:.2g} times the "
        f"errors on the assumption that {first.if_so}: {first.remedy}."
    ) + "".join(
        f" They fall about as far if {t.if_so}: {t.remedy}." for s, t in others if s <= near
    )


def _sample(picks: SlopePicks) -> SlopePicks:
    rng, kinds = np.random.default_rng(0), (~picks.transmitted, picks.transmitted)
    rows = [rng.permutation(np.flatnonzero(k))[:n] for k, n in zip(kinds, _SAMPLE, strict=True)]
    plain: Any = dict.fromkeys(["time_errors", "source_slope_errors", "receiver_slope_errors"])
    return replace(picks.select(np.sort(np.concatenate(rows))), events=-1, **plain)


def _residual(picks: SlopePicks, options: StereoOptions, invert: Stages) -> float:
    """The rms over the errors that two thirds of the picks stay below, for the worse kind."""
    try:
        start = default_start(picks, str(options.medium))
        grids = coarser_grids(start.grid)[: 1 if options.max_iterations == 1 else None]
        found = invert(picks, start, grids, options)[-1]
    except (InputError, np.linalg.LinAlgError):
        return np.inf
    scaled = found.residuals[list(DATA)] / standard_errors(picks, options)
    each = np.sqrt((scaled**2).mean(axis=1)).fillna(1e6)
    return float(each.groupby(picks.transmitted).quantile(2 / 3).max())


def _heights(picks: SlopePicks, options: StereoOptions) -> Iterator[_Trial]:
    """Elevations taken for depths, and sources and receivers on different datums."""
    direct, least = picks.transmitted, 2 * options.position_error
    sz, rz = picks.sources[:, 1], picks.receivers[:, 1]
    if np.ptp(np.r_[sz, rz[~direct]]) > least and not direct.all():
        slopes = np.where(direct, -1, 1) * picks.receiver_slopes
        ends: Any = {"sources": picks.sources * [1, -1], "receivers": picks.receivers * [1, -1]}
        upright = replace(picks, **ends, receiver_slopes=slopes)
        remedy = "set vertical to elevation, or to depth if it is set"
        yield _Trial("sz and rz point up, as elevations do", remedy, upright, {})
    remedy = "measure sz and rz from one datum"
    if not direct.all() and abs(gap := np.median((sz - rz)[~direct])) > least:
        moved = replace(picks, receivers=picks.receivers + np.outer(~direct, [0, gap]))
        if_so = f"the datums of the sources and the receivers differ by {abs(gap):.0f} m"
        yield _Trial(if_so, remedy, moved, {})
    if direct.any() and abs(ground := np.median(sz[direct])) > least and np.ptp(sz) < np.ptp(rz):
        moved = replace(picks, receivers=picks.receivers + np.outer(direct, [0, ground]))
        if_so = f"depths in the well count from the ground, at z = {ground:.0f} m"
        yield _Trial(if_so, remedy, moved, {})


def _others(picks: SlopePicks, options: StereoOptions) -> Iterator[_Trial]:
    """Anisotropy, signs and units. An error is scaled with its datum, so that noise is neutral."""
    direct, ps, pr = picks.transmitted, picks.source_slopes, picks.receiver_slopes
    if options.medium != "anelliptic":
        remedy = "set medium to anelliptic"
        yield _Trial("the rock is anisotropic", remedy, picks, {"medium": "anelliptic"})
    if not direct.all():
        remedy = "ps and pr must be ∂t/∂x, with x increasing the same way at both ends"
        yield _Trial("ps has the wrong sign", remedy, replace(picks, source_slopes=-ps), {})
        reversed_ = replace(picks, receiver_slopes=np.where(direct, pr, -pr))
        yield _Trial("pr has the wrong sign", remedy, reversed_, {})

    metres = replace(picks, sources=_FOOT * picks.sources, receivers=_FOOT * picks.receivers)
    errors = {"position_error": _FOOT * options.position_error}
    yield _Trial("the positions are in feet", "set length_unit to ft", metres, errors)
    if direct.any():
        scale = np.where(direct[:, None], [1, _FOOT], 1)
        well = replace(picks, receivers=scale * picks.receivers)
        remedy = "name the column rz (ft), in a file of its own"
        yield _Trial("the depths in the well are in feet", remedy, well, {})
        well = replace(well, receiver_slopes=pr / scale[:, 1])
        yield _Trial("the well's depths are in feet, and its slopes per foot", remedy, well, {})
    for factor, if_so, remedy in (
        (1 / _FOOT, "the slopes are per foot", "give them in us/ft, and set slope_unit"),
        (0.5, "the slopes are twice too large", "each must be ∂t/∂x with the other sensor fixed"),
        (2.0, "the slopes are half their size", "each must be ∂t/∂x of the whole time"),
    ):
        scaled = replace(picks, source_slopes=factor * ps, receiver_slopes=factor * pr)
        yield _Trial(if_so, remedy, scaled, {"slope_error": factor * options.slope_error})
