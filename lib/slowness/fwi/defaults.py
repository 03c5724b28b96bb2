"""A problem from the data alone: its bands, its grid, its bounds and its starting model."""

from dataclasses import replace
from typing import Any

import numpy as np

from slowness._runtime.errors import InputError, require_type
from slowness._runtime.types import Floats
from slowness.fwi.band import Discretization
from slowness.fwi.frequencies import default_bands
from slowness.fwi.options import MISFIT_NAMES, FwiOptions, MultiscaleOptions
from slowness.fwi.problem import AXES, LOWEST_VS, WATER_DENSITY, Problem
from slowness.fwi.seafloor import SEA_WATER
from slowness.grid import Grid
from slowness.survey import Traces
from slowness.survey.gathers import is_surface, offsets, shot_rows
from slowness.velocity import VelocityModel, as_model, covering
from slowness.waves import Scheme
from slowness.waves.mesh import FEWEST_CELLS

Start = VelocityModel | float | None

_CELLS_TO_SPARE, _MOST_CELLS = 0.5, 4_000_000
_RAYLEIGH_CELLS = 8.0  # to the shortest S wavelength, which makes 13 at the filter's corner
_PML_CELLS = 12  # which return under 0.1% of a wave
_LEAST_VS = 0.03  # of vp: half that of the softest mud
_GARDNER, _GARDNER_POWER = 310.0, 0.25  # kg/m³ for a velocity in m/s
_SLOWEST, _FASTEST = 100, 10_000  # m/s
FOOT = 0.3048  # m


def prepared(traces: Traces, options: FwiOptions) -> Traces:
    """A user's traces, scaled to a peak of one and with the spreading of a line source."""
    require_type("data", traces, Traces)
    require_type("options", options, FwiOptions)
    gain = np.sqrt(np.maximum(traces.times, 0)) if options.point_sources else np.ones(1)
    peak = max(float(traces.data.max()), -float(traces.data.min())) or 1.0
    return replace(traces, data=traces.data / np.float32(peak) * gain.astype("f4"))


def default_problem(
    traces: Traces,
    start: Start,
    options: FwiOptions,
    bands: tuple[tuple[float, ...], float | None] | None = None,
    released: bool = False,
) -> Problem:
    """What ``slowness run fwi`` solves, for `prepared` traces.

    `bands` are as `default_bands` gives them. With `released` they are the first release's.
    """
    require_geometry(traces, options)
    frequencies, low_cut = bands or default_bands(traces, options, released)
    if start is None:
        raise InputError("fwi needs a start: a VelocityModel or one velocity in m/s")
    given = start = as_model(start)
    low, high = float(start.velocity.min()), float(start.velocity.max())
    uniform = start.grid.size == 1
    if high < _SLOWEST or (uniform and high > _FASTEST):
        raise InputError(f"start is in m/s, from {_SLOWEST} to {_FASTEST:,}, not {high:g}")
    margins = (0.7, 1.6) if uniform else (0.8, 1.3)
    bounds = options.min_velocity or margins[0] * low, options.max_velocity or margins[1] * high
    if not _SLOWEST / 2 <= bounds[0] < bounds[1] <= 2 * _FASTEST:
        raise InputError("min_velocity and max_velocity are in m/s, and must rise")
    if np.percentile(distances := offsets(traces), 10) > 2 * high * traces.times[-1]:
        raise InputError(
            f"at {high:.0f} m/s no wave covers the offsets of {np.median(distances):,.0f} m in "
            f"{traces.times[-1]:.3g} s: check start, dt, the coordinate scalar and length_unit, "
            "which feet need"
        )
    start, warnings = _covering(_completed(start, options), traces)
    staggered = start.vs is not None or (start.density is not None and options.boundary == "sponge")
    order, slowest = 4 if staggered else 8, bounds[0]
    cells = FEWEST_CELLS[order]
    if start.vs is not None:
        slowest = LOWEST_VS * start.vs.min(where=start.vs > 0, initial=slowest)
        cells = _RAYLEIGH_CELLS if options.free_surface and start.vs[0].any() else cells
    wavelength = bounds[0] / frequencies[-1]
    cell = slowest / frequencies[-1] / (cells + _CELLS_TO_SPARE)
    if uniform:
        values = {name: one.item() for name, one in start.properties.items()}
        model = start._with(values, _around(traces, high, wavelength, cell, options))
    else:
        model = start.resample(_refined(start.grid, cell, options.free_surface))
        deepest = max(points[:, 1].max() for points in traces._ends())
        if not is_surface(traces) and deepest > start.grid.z[-1]:
            warnings.append(
                "The starting model ends at the deepest sensor, so the rock beyond it cannot "
                "be modelled, and the update is unreliable. Give a model that reaches "
                f"{2 * high / frequencies[-1]:.0f} m beyond the sensors: see VelocityModel.pad."
            )
    if start.vs is not None and given.vs is None:
        warnings.append(
            "Warning: the start has no S velocity, so that of a Poisson solid, vp/√3, was taken. "
            "If S waves or surface waves are strong, give a start with vs, and zero in any water."
        )
    # Between wells, the data hardly constrain lateral variations.
    along_x, pml = 0.5 if is_surface(traces) else 1.5, options.boundary == "pml"
    has_floor = model.vs is not None and not model.vs.all()  # which a coarser grid would move
    is_tied = options.physics == "acoustic" and options.density == "tied"
    multiscale = MultiscaleOptions(
        frequencies,
        optimizer=options.optimizer,
        iterations=options.iterations,
        bounds=bounds,
        scheme=Scheme(
            order=order, pml=_PML_CELLS if pml else None, free_surface=options.free_surface
        ),
        cells_per_wavelength=None if has_floor else cells,
        fixed_above=options.fixed_above,
        smoothing=(options.smoothing * along_x, options.smoothing * 0.1),
        misfit=MISFIT_NAMES[options.misfit],
        parameters=options._names,
        scaling=options.scaling,
        density_exponent=_GARDNER_POWER * is_tied,
        low_cut=low_cut,
        window=options._window,
    )
    sensors: dict[str, Any] = {"receiver_type": receiver_type(traces, options)}
    sensors["source_type"] = options.source_type
    problem = Problem(traces, model, multiscale, **sensors, _warnings=tuple(warnings))
    Discretization(problem, frequencies[-1])  # it refuses what would not fit in memory
    problem._cache["given"] = given, options
    return problem


def receiver_type(traces: Traces, options: FwiOptions) -> str:
    """What the traces record: as the options say, or else as their components do."""
    names = set() if traces.components is None else set(traces.components.tolist()) - {"dead"}
    names -= {"unspecified"} if "pressure" in names else set()
    if len(names) > 1:
        if names != {"inline", "vertical"} or options.receiver_type not in (None, "velocity"):
            listed = ", ".join(sorted(names))
            raise InputError(
                f"the traces mix {listed}: choose one component, or inline and vertical"
            )
        return "velocity"
    if options.receiver_type is not None:
        return options.receiver_type
    name = names.pop() if names else "pressure"
    if name not in (*AXES, "pressure", "unspecified"):
        raise InputError(f"the {name} component is not modelled: set receiver_type if it is vx")
    return AXES.get(name, "pressure")


def _completed(start: VelocityModel, options: FwiOptions) -> VelocityModel:
    """`start` with just the properties that the physics needs.

    A missing density is that of Gardner et al. (1974), and a missing vs that of a Poisson solid.
    Either one shows the other where there is water.
    """
    velocity, vs, density = start.velocity, start.vs, own_density(start)
    if density is None:
        density = np.where(vs == 0, SEA_WATER, gardner(velocity))
    if options.physics != "elastic":
        vs = None
    elif vs is None:
        vs = velocity / np.sqrt(3) * (density > (WATER_DENSITY + gardner(velocity)) / 2)
    elif (ratio := np.where(vs > 0, vs / velocity, 1)).min() < _LEAST_VS:
        row, column = np.unravel_index(ratio.argmin(), ratio.shape)
        raise InputError(
            f"the start's vs falls to {vs[row, column]:.2g} m/s at x = {start.grid.x[column]:g} m, "
            f"z = {start.grid.z[row]:g} m, too slow for any grid: make it zero in water, and do "
            "not smooth it across the sea floor"
        )
    if options.density == "constant":
        density = None if options.physics == "acoustic" else np.array(gardner(velocity.mean()))
    return VelocityModel(start.grid, velocity, vs=vs, density=density)


def own_density(start: VelocityModel) -> Floats | None:
    """The start's density, unless it is everywhere that of water, which says only "constant"."""
    return None if start.density is None or start.density.max() <= WATER_DENSITY else start.density


def gardner(velocity: Floats) -> Floats:
    """The density of sedimentary rock in kg/m³, for its P velocity in m/s."""
    return _GARDNER * velocity**_GARDNER_POWER


def _covering(start: VelocityModel, traces: Traces) -> tuple[VelocityModel, list[str]]:
    """As `covering`, but its refusal names a mistake in the headers that would explain it."""
    sources, receivers = traces._ends()
    try:
        return covering(start, np.vstack([sources, receivers]))
    except InputError as error:
        inside = [start.grid.contains(points).all() for points in (sources, receivers)]
        left, right, _, _ = start.grid.extent
        beside = (x := np.r_[sources[:, 0], receivers[:, 0]]).min() < left or x.max() > right
        if inside[0] != inside[1] and not beside:
            hint = "Or are the sources and the receivers on different datums?"
        elif start.grid.contains(FOOT * np.vstack([sources, receivers])).all():
            hint = "The sensors would fit if they were in feet: if so, set length_unit to ft"
        else:
            raise
        raise InputError(f"{error}. {hint}") from None


def require_geometry(traces: Traces, options: FwiOptions) -> None:
    """Refuse traces that are all dead, and positions that no survey has."""
    shot_rows(traces)
    sources, receivers = (points[:, 1] for points in traces._ends())
    above = receivers.max() <= 0 and np.median(receivers) < 0 and not traces._surface
    if above and sources.min() >= 0 and sources.max() > 0:
        raise InputError(
            f"the receivers are up to {-receivers.min():g} m above the surface and the sources "
            "below it: a receiver's depth belongs in its elevation word with a minus sign, "
            "and both must be measured from one datum"
        )
    top, on_solid = min(sources.min(), receivers.min()), options.physics == "elastic"
    if options.free_surface and (top < 0 or (top == 0 and not on_solid)):
        hint = ": set datum to surface" if traces._surface else ""
        if on_solid:
            raise InputError(f"free_surface puts the ground at z = 0, above all sensors{hint}")
        raise InputError(
            f"free_surface puts zero pressure at z = 0, so all sensors must be deeper{hint}"
        )
    if not offsets(traces).any():
        raise InputError("every receiver is at its source: the headers give no geometry")


def _grid_between(corners: Floats, cell: float) -> Grid:
    width, height = np.ptp(corners, axis=0)
    if (width / cell) * (height / cell) > _MOST_CELLS:
        raise InputError(
            f"{width:,.0f} × {height:,.0f} m in cells of {cell:.3g} m is over the limit of "
            f"{_MOST_CELLS:,} cells: lower max_frequency, or check the coordinates' unit"
        )
    return Grid.around(corners, cell)


def _around(
    traces: Traces, velocity: float, wavelength: float, cell: float, options: FwiOptions
) -> Grid:
    """A grid for one `velocity`, which reaches the shortest `wavelength` beyond the sensors.

    Under a surface line it reaches a third of the longest offset, if the record is long enough.
    """
    sensors, depth = np.vstack(traces._ends()), options.depth
    (left, top), (right, bottom) = sensors.min(axis=0), sensors.max(axis=0)
    if depth is None:
        reach = min(2 * traces.half_offsets.max() / 3, velocity * traces.times[-1] / 2)
        depth = bottom + max(wavelength, reach * is_surface(traces))
    elif depth < bottom:
        raise InputError(f"depth is {depth:g} m, but a sensor lies at {bottom:g} m")
    top = 0 if options.free_surface else top - wavelength
    return _grid_between(np.array([[left - wavelength, top], [right + wavelength, depth]]), cell)


def _refined(grid: Grid, cell: float, free_surface: bool) -> Grid:
    """The start's own `grid`, if it is as fine as `cell` and meets any free surface."""
    (left, right, bottom, top), own = grid.extent, max(grid.dx, grid.dz)
    if cell >= own and not (free_surface and top):
        return grid
    corners = np.array([[left, 0 if free_surface else top], [right, bottom]])
    return _grid_between(corners, min(cell, own))
