"""The sea floor, from the data.

Its contrast in density is the strongest reflector of a marine survey, and no velocity model shows
it. Left out, it is fitted with a false layer of fast rock. So water is let into the start down to
each of a series of depths, and each shot keeps the depth that fits its near traces best.
"""

from concurrent.futures import Executor
from dataclasses import replace
from math import ceil

import numpy as np
from scipy.ndimage import median_filter

from slowness._runtime.errors import InputError
from slowness._runtime.parallel import one_blas_thread
from slowness._runtime.types import Floats
from slowness.fwi.band import Band
from slowness.fwi.filters import CORNER
from slowness.fwi.problem import Problem
from slowness.survey.gathers import offsets, shot_rows
from slowness.velocity import VelocityModel

SEA_WATER, SOUND = 1025.0, 1500.0  # kg/m³, m/s
WATERS = 1400.0, 1540.0  # m/s: the range of sound in water
_SOILS = 1600.0, 1750.0  # m/s: slow layers on land, which are not water
_FASTEST = 2200.0  # m/s: where a start has reached this, the floor lies above
_MOST_SHOTS, _STEPS_A_WAVELENGTH = 16, 8
_HELPS, _GOOD_FIT = 0.8, 0.5  # a ratio of misfits, and a misfit


def flooded(
    start: VelocityModel, floor: Floats | float, speed: float, water: float = SEA_WATER
) -> VelocityModel:
    """`start` with water above the depth `floor`, one or by column, no faster than `speed`.

    The cell that the floor crosses gets its share of each.
    """
    share = np.clip((floor - start.grid.z[:, None]) / start.grid.dz + 0.5, 0, 1)
    density = share * water + (1 - share) * start.properties["density"]
    rock, sea = start.velocity, np.minimum(start.velocity, speed)
    velocity = (share * sea**-2 + (1 - share) * rock**-2) ** -0.5
    vs = {} if start.vs is None else {"vs": start.vs * velocity / rock * (share <= 0.5)}
    return start._with({"velocity": velocity, "density": density} | vs)


def sound_speeds(start: VelocityModel) -> list[float]:
    """Upper limits on the water's velocity to try, with the start's own first if it is water's."""
    top = round(float(np.median(start.velocity[0])))
    return list(dict.fromkeys([top] * (top < 1.01 * SOUND) + [SOUND, WATERS[1]]))


def with_start(problem: Problem, start: VelocityModel) -> Problem:
    """The problem from another start, with room under its velocities."""
    low, high = problem.bounds
    bounds = low if low <= start.velocity.min() else 0.9 * float(start.velocity.min()), high
    return replace(problem, start=start, options=replace(problem.options, bounds=bounds))


class _NearTraces:
    """The near traces of a few shots in one band, and their least-squares fit by any model."""

    def __init__(
        self, problem: Problem, frequency: float, depth: float, executor: Executor | None
    ) -> None:
        traces, rows = problem.traces, shot_rows(problem.traces)
        distances, wavelength = offsets(traces), SOUND / CORNER / frequency
        reach = max(depth, 3 * wavelength) + np.median([distances[own].min() for own in rows])
        rows = [own[distances[own] <= reach] for own in rows[:: ceil(len(rows) / _MOST_SHOTS)]]
        near = traces.select(np.concatenate(rows))
        last = (np.hypot(reach, 2 * depth) + 4 * wavelength) / SOUND
        near = replace(near, data=near.data[:, near.times <= last])
        options = replace(problem.options, bands=(frequency,), misfit="weighted", window=None)
        self.band = Band(replace(problem, traces=near, options=options), frequency)
        self.x = np.array([near.midpoints[own].mean() for own in self.band.rows])
        self.executor = executor

    def misfits(self, model: VelocityModel) -> Floats:
        """By shot."""
        predicted = self.band.predictions(self.band.resampled(model), self.executor)
        with one_blas_thread:
            pairs = zip(self.band.shots, predicted, strict=True)
            return np.array(
                [gather.least_squares(gather.matched(own))[0] for (_, gather), own in pairs]
            )


def find(problem: Problem, executor: Executor | None) -> tuple[VelocityModel, Floats] | None:
    """The start with its water, and the floor's depth by column, or None if the data show none.

    The floor is kept only if it fits clearly better than no water, and better than a layer that is
    as dense as rock or too fast for water.
    """
    start, bands, grid = problem.start, problem.options.bands, problem.start.grid
    slow = np.cumprod(start.velocity < _FASTEST, axis=0).sum(axis=0)
    shallowest = problem.traces._ends()[0][:, 1].max()
    deepest = grid.z0 + grid.dz * np.quantile(slow, 0.9)
    if deepest <= shallowest or np.median(start.velocity[0]) < WATERS[0]:
        return None
    speeds = sound_speeds(start)
    wide = with_start(problem, flooded(start, deepest, speeds[0]))
    try:
        coarse, fine = (_NearTraces(wide, f, deepest, executor) for f in (bands[0], bands[-1]))
    except InputError:  # there are no near traces
        return None
    step = SOUND / CORNER / bands[0] / _STEPS_A_WAVELENGTH
    depths = np.arange(shallowest + step / 4, deepest + step, step)
    table = np.array([coarse.misfits(flooded(start, depth, speeds[0])) for depth in depths])
    order = np.argsort(coarse.x)

    def along_line(by_shot: Floats) -> Floats:
        return np.interp(grid.x, coarse.x[order], median_filter(by_shot[order], 3, mode="nearest"))

    # A level floor, the shots' own depths, and the base of any layer of water in the start.
    uniform = np.cumprod(start.velocity < 1.002 * start.velocity[0], axis=0).sum(axis=0)
    level = np.full(grid.nx, depths[table.sum(axis=1).argmin()])
    floors = [level, along_line(depths[table.argmin(axis=0)]), grid.z0 + grid.dz * uniform]

    def misfit(floor: Floats, speed: float = speeds[0], water: float = SEA_WATER) -> float:
        return float(fine.misfits(flooded(start, floor, speed, water)).mean())

    shifts = step * np.array([[0], [-0.5], [0.5], [-0.25], [0.25]])
    candidates = [*(floors[0] + shifts), floors[2]]
    if np.ptp(floors[1]):
        near = np.array([fine.misfits(flooded(start, f, speeds[0])) for f in floors[1] + shifts])
        picked = np.interp(coarse.x, grid.x, floors[1]) + shifts[near.argmin(axis=0), 0]
        candidates.append(along_line(picked))
    floor = min((np.maximum(floor, shallowest) for floor in candidates), key=misfit)
    best, speed = min((misfit(floor, speed), speed) for speed in speeds)
    rock = float(np.median(start.properties["density"][0]))
    others = [misfit(floor, speed, rock), _HELPS * fine.misfits(start).mean(), _GOOD_FIT]
    others += [misfit(floor, soil, own) for soil in _SOILS for own in (SEA_WATER, rock)]
    return (flooded(start, floor, speed), floor) if best < min(others) else None
