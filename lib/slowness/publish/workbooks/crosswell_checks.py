"""What the crosswell report says, in words, of the picks and of the fit."""

import numpy as np
import pandas as pd

from slowness._errors import InputError
from slowness.crosswell import Tomogram, project_to_plane
from slowness.crosswell.inversion import _best_constant_velocity
from slowness.grid import Grid
from slowness.survey import Picks

_SEISMIC, _RADAR = (50.0, 15e3), (2e7, 3.1e8)  # m/s


def duration(seconds: float) -> str:
    """To two digits, in the unit that suits."""
    units = (("s", 1.0), ("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9))
    name, size = next((unit for unit in units if seconds >= 0.1 * unit[1]), units[-1])
    return f"{float(f'{seconds / size:.2g}'):g} {name}"


def _speed(velocity: float) -> str:
    return f"{velocity / 1e9:.3f} m/ns" if velocity > 1e6 else f"{round(velocity, -1):,.0f} m/s"


def _table(rows: dict[str, str], heading: str) -> pd.DataFrame:
    return pd.DataFrame({heading: rows})


def require_plausible(name: str, picks: Picks) -> None:
    """Refuse picks whose velocity is that of neither sound nor radar: a unit is wrong."""
    velocity = float(np.median(picks.distances / picks.times))
    if velocity > 0 and not any(low <= velocity <= high for low, high in (_SEISMIC, _RADAR)):
        raise InputError(
            f"{name}: the picks imply {velocity:.3g} m/s, which suits neither seismic nor radar "
            "waves: set time_unit (s, ms, us, ns) or length_unit, or mend the columns' names"
        )


def facts(names: list[str], read: Picks, used: Picks, grid: Grid) -> pd.DataFrame:
    pairs = np.hstack([used.sources, used.receivers])
    constant = _best_constant_velocity(used)
    left, right, bottom, top = grid.extent
    unexplained = np.sqrt(np.mean((used.times - used.distances / constant) ** 2))
    rows = {
        "input": ", ".join(names),
        "picks": f"{len(used):,} used, {read.n_dropped:,} rows without a time, "
        f"{len(read) - len(used):,} outside the range of angles",
        "repeated pairs": f"{len(used) - len(np.unique(pairs, axis=0)):,}, all kept",
        "stations": f"{len(np.unique(used.sources, axis=0))} sources, "
        f"{len(np.unique(used.receivers, axis=0))} receivers",
        "times": f"{duration(used.times.min())} to {duration(used.times.max())}",
        "pick errors": "none given"
        if used.errors is None
        else f"{duration(float(np.median(used.errors)))} (median)",
        "steepest ray": f"{np.degrees(used.angles.max()):.0f}° from the horizontal",
        "best constant velocity": f"{_speed(constant)}, leaving {duration(unexplained)} rms",
        "grid": f"{grid.nx} × {grid.nz} cells of {grid.dx:.3g} × {grid.dz:.3g} m, "
        f"x from {left:.8g} to {right:.8g} m, z from {top:.8g} to {bottom:.8g} m",
    }
    if read.source_y is not None:
        change = np.abs(project_to_plane(read).times / read.times - 1).max()
        rows["deviated wells"] = f"projected to a plane; times changed by up to {change:.1%}"
    if bottom - top < 0.2 * (right - left):
        rows["check the layout"] = "rays that dive below the deepest sensor are not modelled"
    if bottom <= 0:
        rows["check the depths"] = (
            "no depth is positive; if these are elevations, the picture is upside down"
        )
    return _table(rows, "what was read")


def findings(tomogram: Tomogram) -> pd.DataFrame:
    picks, last, velocity = tomogram.picks, tomogram.iterations[-1], tomogram.velocity
    hits, bounds = tomogram.rays.hits, tomogram.recipe.bounds or (0, np.inf)
    if len(last.sweep.lambdas) == 1:
        how = "as given"
    elif picks.errors is None:
        how = "where the L-curve flattens, since the picks have no errors"
    else:
        how = "the largest that fits the picks to their errors, short of a wild model"
    rows = {
        "velocity": f"{_speed(velocity[hits > 0].min())} to {_speed(velocity[hits > 0].max())}",
        "rms residual": duration(tomogram.rms_residual),
        "λ": f"{last.lam:.1e}, {how}",
        "iterations": "converged" if tomogram.converged else "ran out: raise max_iterations",
    }
    if picks.errors is not None:
        ratio = float(np.sqrt(np.nanmean((tomogram.residuals / picks.errors) ** 2)))
        advice = ""
        if ratio > 1.2:
            advice = ": look for wrong picks, understated errors or too large a cell_size"
        elif ratio < 0.8:
            advice = ": the errors may be overstated"
        rows["rms of residual / error"] = f"{ratio:.1f}{advice}"
    if empty := np.sum(hits == 0):
        rows["cells with no ray"] = f"{empty:,} of {hits.size:,}, filled in by the regularizer"
    if held := np.mean(np.isclose(velocity, bounds[0]) | np.isclose(velocity, bounds[1])):
        rows["cells at a bound"] = f"{held:.1%}: widen the bounds, or raise lam"
    if last.n_unlinked:
        rows["unlinked pairs"] = f"{last.n_unlinked:,}, left out: try tracer graph, or a window"
    return _table(rows, "the fit")
