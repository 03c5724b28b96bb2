"""The waveform inversion of a line, from a start that is only kinematically right."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil, log
from pathlib import Path
from typing import Any

import numpy as np

from slowness import fwi
from slowness._runtime.errors import InputError
from slowness._runtime.types import Floats
from slowness.fwi import defaults
from slowness.fwi.conditioning import conditioned_problem
from slowness.fwi.filters import CORNER
from slowness.fwi.frequencies import default_bands
from slowness.fwi.residuals import unexplained
from slowness.velocity import VelocityModel
from slowness.workflows.conditioning import LAST_CORNER, Conditioned, some_shots
from slowness.workflows.options import LineOptions
from slowness.workflows.tomography import smoothed

CHECKPOINTS = "fwi-1.npz", "fwi-1-constant.npz", "fwi-2.npz", "fwi-3.npz"
_FIRST_CORNER, _BAND_RATIO = 1.25, 1.35  # of the lowest frequency, and of the band before
_LOW_BANDS, _FIRST_SHOTS, _TOLERANCE = 2, 20, 0.005
_ROOM = 0.6  # wavelengths
_BETTER = 0.9  # a ratio of misfits
_TRIAL_SHOTS, _TRIAL_ITERATIONS, _CLEARLY = 10, 6, 0.75
_HIGHEST = 1.6, 3.0, 7000.0  # over the start's fastest and the surface's velocity, and in m/s


@dataclass(frozen=True, eq=False)
class Waveforms:
    """A line's waveform problems, for one kind of top edge."""

    data: Conditioned
    options: LineOptions
    free_surface: bool
    executor: Executor | None

    @classmethod
    def of(
        cls,
        data: Conditioned,
        options: LineOptions,
        start: VelocityModel,
        executor: Executor | None,
    ) -> "Waveforms":
        """With the top edge that is given, or else a free surface if that fits clearly better."""
        plain = cls(data, options, bool(options.free_surface), executor)
        if options.free_surface is not None:
            return plain
        free = replace(plain, free_surface=True)
        try:
            misfit = free.trial(start)
        except InputError:  # the sensors are not beneath z = 0
            return plain
        return free if misfit < _CLEARLY * plain.trial(start) else plain

    @property
    def bands(self) -> tuple[float, ...]:
        low, high = self.data.band
        last = min(LAST_CORNER * high / CORNER, 0.33 / self.data.edited.dt)
        first = min(max(_FIRST_CORNER * low / CORNER, 5 / self.data.edited.times[-1]), last)
        count = 1 + ceil(log(last / first) / log(_BAND_RATIO) - 0.2)
        return tuple(sorted({float(f"{band:.3g}") for band in np.geomspace(first, last, count)}))

    @cached_property
    def _low_cut(self) -> float | None:
        """Against strong noise below the signal, if there is any."""
        band = fwi.FwiOptions(min_frequency=self.bands[0], max_frequency=self.bands[-1])
        return default_bands(some_shots(self.data.edited, _TRIAL_SHOTS), band)[1]

    def _options(self, start: VelocityModel) -> fwi.FwiOptions:
        fastest, surface = float(start.velocity.max()), self.data.surface_velocity
        high = min(max(_HIGHEST[0] * fastest, _HIGHEST[1] * surface), _HIGHEST[2])
        return fwi.FwiOptions(
            min_frequency=self.bands[0],
            max_frequency=self.bands[-1],
            min_velocity=min(0.98 * self.data.slowest, float(start.velocity.min())),
            max_velocity=max(high, fastest),
            free_surface=self.free_surface,
            point_sources=self.options.point_sources,
            iterations=self.options.iterations,
        )

    def _padded(self, model: VelocityModel) -> VelocityModel:
        """With room above the sensors, so that a coarse grid does not put them in rock."""
        top = min(points[:, 1].min() for points in self.data.edited._ends())
        room = model.grid.z0 - top + _ROOM * self.data.wavelength
        return model if self.free_surface or room <= 0 else model._padded(0, 0, room, 0)

    def _plain(self, start: VelocityModel, shots: int) -> fwi.Problem:
        """With no search for faults or for a sea floor."""
        options, start = self._options(start), self._padded(start)
        if start.density is None:  # a smooth model reflects nothing, so its density hardly matters
            options = replace(options, density="constant")
        traces = defaults.prepared(some_shots(self.data.edited, shots), options)
        return defaults.default_problem(traces, start, options, (self.bands, self._low_cut))

    def fit(self, model: VelocityModel) -> fwi.Comparison:
        """A sample of the shots against `model`, in the first band."""
        problem = self._plain(model, _TRIAL_SHOTS)
        return fwi.compare(problem, problem.start, self.bands[0], self.executor)

    def trial(self, start: VelocityModel) -> float:
        """The misfit beyond the noise, after a few iterations on a sample of the shots."""
        problem = self._plain(start, _TRIAL_SHOTS)
        problem = _with(problem, bands=self.bands[:1], iterations=_TRIAL_ITERATIONS)
        return unexplained(fwi.invert(problem, executor=self.executor).fits["result"])

    def _passes(self, problem: fwi.Problem) -> list[fwi.Problem]:
        """The low bands on a few of the shots, the same on all, and then any higher bands."""
        low, high = self.bands[:_LOW_BANDS], self.bands[_LOW_BANDS:]
        whole = _with(problem, bands=low, tolerance=_TOLERANCE)
        few = some_shots(problem.traces, min(_FIRST_SHOTS, ceil(self.options.max_shots / 2)))
        passes = [replace(whole, traces=few), whole]
        if high:
            passes.append(_with(whole, bands=high, iterations=ceil(self.options.iterations / 2)))
        return passes

    def cost(self, start: VelocityModel) -> tuple[float, float]:
        """In s and bytes."""
        dense = replace(start, density=defaults.gardner(start.velocity))
        first, *others = map(
            fwi.estimate_cost, self._passes(self._plain(dense, self.options.max_shots))
        )
        return 2 * first.seconds + sum(own.seconds for own in others), others[-1].bytes

    def invert(self, start: VelocityModel, folder: Path | None) -> list[fwi.FwiResult]:
        """The result of each pass. Their progress is kept in `folder`.

        The first pass finds reflectors, but puts the deep ones at the depths that the start gives
        them. Smoothing removes them and keeps the long wavelengths that it has corrected, so the
        second pass places them anew. The first is run with the density of rock and water, and
        with a constant one, which is kept if it fits clearly better, as it does many synthetics.
        """
        traces = some_shots(self.data.edited, self.options.max_shots)
        paths = iter(folder and folder / name for name in CHECKPOINTS)

        def solve(problem: fwi.Problem, options: fwi.FwiOptions) -> fwi.FwiResult:
            problem._cache["given"] = problem.start, options
            return fwi.invert(problem, checkpoint=next(paths), executor=self.executor)

        options, start = self._options(start), self._padded(start)
        whole = conditioned_problem(traces, start, options, None, self.executor)
        first = solve(self._passes(whole)[0], options)
        constant, bands = replace(options, density="constant"), (self.bands, whole.options.low_cut)
        plain = defaults.default_problem(whole.traces, start, constant, bands)
        other = solve(self._passes(plain)[0], constant)
        if other.history.misfit.iloc[-1] < _BETTER * first.history.misfit.iloc[-1]:
            done = tuple(line for line in whole._conditioning if "sea floor" not in line)
            whole = replace(plain, _conditioning=done, _warnings=whole._warnings)
            first, options = other, constant
        results = [first]
        for problem in self._passes(whole)[1:]:
            last = results[-1].model
            velocity = self._smoothed(last) if len(results) == 1 else last.velocity
            results.append(solve(replace(problem, start=whole._with_velocity(velocity)), options))
        return results

    def _smoothed(self, model: VelocityModel) -> Floats:
        """Over a wavelength, and less near the sensors, where depths are right already."""
        velocity = 1 / smoothed(1 / model.velocity, model.grid, self.data.wavelength, (1, 1))
        return np.asarray(np.clip(velocity, model.velocity.min(), model.velocity.max()))


def _with(problem: fwi.Problem, **changes: Any) -> fwi.Problem:
    return replace(problem, options=replace(problem.options, **changes))
