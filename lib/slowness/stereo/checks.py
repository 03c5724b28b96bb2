"""Checks of the picks and options of stereotomography, and its starting model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from numbers import Real
from operator import add
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from slowness._runtime.errors import InputError, require_positive, require_type
from slowness._runtime.types import Floats
from slowness.media.splines import SplineGrid
from slowness.stereo.hamiltonians import Hamiltonian
from slowness.stereo.model import SplineModel, is_physical
from slowness.stereo.options import StereoOptions
from slowness.stereo.start import (
    default_start,
    detailed_start,
    fitted_start,
    straight_rays,
    with_nodes,
)
from slowness.survey import DataCheck, SlopePicks
from slowness.survey.checks import require_no_stray
from slowness.velocity import VelocityModel, as_model, covering

_SLOWEST, _FASTEST = 100.0, 15_000.0  # m/s
FASTEST_ROCK = 6_800.0  # m/s, as an average from the surface down
_FEWEST_PICKS, _MOST_PICKS, _MOST_COEFFICIENTS = 4, 100_000, 10_000
_KEPT_NODES, _KEPT_COEFFICIENTS = 2_500, 4_500  # for the detail of a start that is kept


def check(
    picks: SlopePicks | Sequence[SlopePicks],
    options: StereoOptions | None = None,
    *,
    start: VelocityModel | float | None = None,
) -> DataCheck:
    """Test the picks as ``slowness run stereo`` does, by the straight rays that they imply.

    Parameters
    ----------
    picks : SlopePicks or sequence of SlopePicks
        Times and slopes, in SI. Several sets are checked one by one, and then joined.
    options : StereoOptions, optional
        Those meant for `invert`, which are checked against the picks.
    start : VelocityModel or float, optional
        The start meant for `invert`: a model, or one velocity in m/s.

    Returns
    -------
    slowness.survey.DataCheck
        The ranges of velocity, depth, offset and slope, and a warning if the start falls short
        of the sensors, or the velocities are high enough to be in ft/s.

    Raises
    ------
    InputError
        If there are under 4 or over 100,000 picks; if their units or signs are implausible, a slope
        is too steep, or a sensor lies far from the rest; if an option or the start is in another
        unit or place than the picks; or if the grid has over 10,000 coefficients.

    Examples
    --------
    >>> from slowness.stereo import VtiModel
    >>> half_offsets = np.outer([200, 400, 600, 800], [1, 0])
    >>> picks = VtiModel(lambda x, z: 2500).diffractions([0, 900], -half_offsets, half_offsets)
    >>> print(check(picks).table.outcome["straight-ray velocity"])
    2,500 to 2,500 m/s, for 90% of the picks
    """
    prepared = prepare(picks, start, options)
    picks = prepared.picks
    found, offsets = straight_rays(picks), np.abs(picks.receivers - picks.sources)[:, 0]
    slow, fast = found.velocity.quantile([0.05, 0.95]).round(-1)
    top, bottom = found.z.quantile([0.05, 0.95]).round(-1)
    steepest = _steeper_slopes(picks).max()
    rows = {
        "straight-ray velocity": f"{slow:,.0f} to {fast:,.0f} m/s, for 90% of the picks",
        "depths reached": f"{top:,.0f} to {bottom:,.0f} m, for 90% of the picks",
        "offsets": f"{offsets.min():,.0f} to {offsets.max():,.0f} m",
        "picks that fix no velocity": f"{found.velocity.isna().sum():,}, for too short an offset "
        "or slopes that no straight rays have; all kept",
        "steepest slope": f"{1e3 * steepest:.2f} ms/m, which needs a velocity below "
        f"{round(1 / steepest, -1):,.0f} m/s at that sensor",
    }
    return DataCheck(pd.DataFrame({"outcome": rows}).rename_axis("check"), prepared.warnings)


class Prepared(NamedTuple):
    """The joined `picks`, less `n_wide` event labels, and the `start` on the finest grid."""

    picks: SlopePicks
    start: SplineModel
    options: StereoOptions
    n_wide: int
    warnings: tuple[str, ...]
    sizes: tuple[int, ...]  # of the sets that were joined


def prepare(
    given: Any, start: object, options: Any, names: Sequence[str] = (), label: str = "start"
) -> Prepared:
    """Check the input of `invert`. Errors call the sets of picks `names`, and the start `label`."""
    options = StereoOptions() if options is None else options
    require_type("options", options, StereoOptions)
    sets = given if isinstance(given, list | tuple) else [given]
    for one in sets:
        require_type("picks", one, SlopePicks)
    if not _FEWEST_PICKS <= (count := sum(map(len, sets))) <= _MOST_PICKS:
        raise InputError(f"it takes {_FEWEST_PICKS} to {_MOST_PICKS:,} picks, not {count:,}")
    for name, one in zip(names or ["picks"] * len(sets), sets, strict=True):
        _require_plausible(name, one, options.min_velocity)
    picks, n_wide = _without_wide_events(reduce(add, sets))
    _require_si(picks, options)
    both_kinds = 0 < picks.transmitted.sum() < len(picks)
    default = default_start(picks, options.medium or ("anelliptic" if both_kinds else "isotropic"))
    grid, medium = default.grid, default.hamiltonian
    nx, nz, bottom = options.nx or grid.nx, options.nz or grid.nz, options.depth or grid.bottom
    require_size(grid := replace(grid, nx=nx, nz=nz, bottom=bottom), medium)
    sizes, doubts = tuple(map(len, sets)), _doubts(picks)
    if start is None:
        if options.keep_start:
            raise InputError("keep_start needs a start")
        return Prepared(picks, default.on(grid), options, n_wide, doubts, sizes)
    if isinstance(start, Real):
        require_positive(label, start)
    start, warnings = covering(as_model(start), np.vstack([picks.sources, picks.receivers]))
    own, cells = np.sqrt(default.coefficients[0].mean()), grid.cells()
    if not 1 / 3 < start.sample(cells.x, cells.z[:, None]).mean() / own < 3:
        raise InputError(f"{label} is in m/s, and must be near the picks' {own:.0f}")
    if options.keep_start:
        fine = with_nodes(grid, min(_KEPT_NODES, _KEPT_COEFFICIENTS // len(medium.isotropic)))
        require_size(
            grid := replace(grid, nx=options.nx or fine.nx, nz=options.nz or fine.nz), medium
        )
    fitted = (detailed_start if options.keep_start else fitted_start)(start, grid, medium)
    return Prepared(picks, fitted, options, n_wide, (*doubts, *warnings), sizes)


def _doubts(picks: SlopePicks) -> tuple[str, ...]:
    """Feet throughout fit as well as metres, and only the velocities show them."""
    if (typical := straight_rays(picks).velocity.dropna().median()) > FASTEST_ROCK:
        return (
            f"Warning: The picks imply {typical:,.0f} m/s, which few rocks reach. If lengths are "
            "in feet, set length_unit to ft, and give slopes per foot in us/ft.",
        )
    return ()


def require_size(grid: SplineGrid, hamiltonian: Hamiltonian) -> None:
    """Refuse more coefficients than a dense Hessian can hold."""
    if (count := grid.nx * grid.nz * len(hamiltonian.isotropic)) > _MOST_COEFFICIENTS:
        raise InputError(f"{count:,} coefficients are over {_MOST_COEFFICIENTS:,}: use fewer nodes")


def require_start(start: SplineModel) -> None:
    """Refuse a model from which no inversion can begin."""
    require_size(start.grid, start.hamiltonian)
    if not is_physical(start):
        raise InputError("the starting model is unphysical: in places no wave exists")


def listed(lines: Sequence[int] | np.ndarray, most: int = 8) -> str:
    """The first few line numbers."""
    more = f" and {len(lines) - most:,} more" if len(lines) > most else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:most]))}{more}"


def _steeper_slopes(picks: SlopePicks) -> Floats:
    return np.fmax(np.abs(picks.source_slopes), np.abs(picks.receiver_slopes))


def _require_plausible(name: str, picks: SlopePicks, min_velocity: float | None) -> None:
    """Refuse wrong units, reversed slopes, and any slope that no ray can have."""
    slopes = _steeper_slopes(picks)
    if np.median(slopes) > 1 / _SLOWEST:
        raise InputError(
            f"{name}: no ray has a slope of {np.median(slopes):.3g} s/m, as on "
            f"{listed(picks.lines[slopes > 1 / _SLOWEST])}: set slope_unit, such as ms/m, and "
            "time_unit or length_unit to match"
        )
    require_no_stray(name, picks.sources, picks.receivers)
    way = picks.receivers - picks.sources
    if len(same := picks.lines[picks.transmitted & ~way.any(axis=1)]):
        raise InputError(f"{name}: {listed(same)}: source and receiver are at one place")
    moveout = (way[:, 0] * (picks.receiver_slopes - picks.source_slopes))[~picks.transmitted]
    down = (way[:, 1] * picks.receiver_slopes)[picks.transmitted]
    if any(np.sum(signs < 0) > 0.75 * np.sum(signs != 0) for signs in (moveout, down)):
        raise InputError(
            f"{name}: the slopes make times fall as the sensors move apart: ps and pr must be "
            "∂t/∂x at the source and the receiver, and pr of a transmission ∂t/∂z along the "
            "same axis as rz"
        )
    speeds = straight_rays(picks).velocity.dropna()
    if not _SLOWEST <= (typical := speeds.median()) <= _FASTEST:
        implied = f"{typical:.3g} m/s, which is implausible" if len(speeds) else "no velocity"
        raise InputError(
            f"{name}: the picks imply {implied}: set time_unit, length_unit or slope_unit, "
            "and give picks with offsets"
        )
    if np.quantile(slopes, 0.9) * typical < 0.06:  # all rays would be within 3° of vertical
        raise InputError(
            f"{name}: the times are far too long for these slopes: set time_unit or slope_unit"
        )
    least = min_velocity or speeds.quantile(0.1) / 2
    if (steep := slopes * least > 1).any():
        raise InputError(
            f"{name}: {listed(picks.lines[steep])}: no ray can have a slope of "
            f"{slopes[steep][0]:.3g} s/m, unless the velocity there is below "
            f"{1 / slopes[steep][0]:.0f} m/s: correct the pick, or set min_velocity below that"
            + (". For so many picks, check slope_unit and length_unit" * int(steep.mean() > 0.2))
        )


def _require_si(picks: SlopePicks, options: StereoOptions) -> None:
    """Refuse options that only another unit explains, and a grid that leaves out sensors."""
    if (error := options.time_error) > np.median(picks.times) / 4:
        raise InputError(f"time_error is in s, and {error:g} is too large for these times")
    if (error := options.slope_error) > np.abs(picks.receiver_slopes).max():
        raise InputError(f"slope_error is in s/m, and {error:g} exceeds all the slopes")
    if options.min_velocity is not None and options.min_velocity < _FASTEST / 1e3:
        raise InputError(f"min_velocity is in m/s, and cannot be {options.min_velocity:g}")
    if (depth := options.depth) is not None:
        sensors = np.r_[picks.sources[:, 1], picks.receivers[:, 1]]
        if depth < (least := max(sensors.max(), straight_rays(picks).z.quantile(0.05))):
            raise InputError(
                f"depth is in m, and {depth:g} leaves sensors or nearly all scatterers outside "
                f"the grid: it must be at least {np.ceil(least):.0f}"
            )


def _without_wide_events(picks: SlopePicks) -> tuple[SlopePicks, int]:
    """`picks` less the labels that cannot be of one point, such as a horizon's, and their count."""
    found = straight_rays(picks).assign(event=picks.events)[~picks.transmitted].dropna()
    groups = found[found.event >= 0].groupby("event")
    depths = groups.z.median() - picks.sources[:, 1].min()
    wide = depths.index[groups.x.quantile(0.75) - groups.x.quantile(0.25) > depths / 4]
    return replace(picks, events=np.where(np.isin(picks.events, wide), -1, picks.events)), len(wide)
