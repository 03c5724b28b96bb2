"""The waveform inversion of a line, from a start that is only kinematically right."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from math import ceil, log
from pathlib import Path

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
from slowness.workflows.conditioning import Conditioned, some_shots
from slowness.workflows.options import LineOptions
from slowness.workflows.tomography import smoothed

CHECKPOINTS = "fwi-1.npz", "fwi-2.npz", "fwi-3.npz"
_FIRST_CORNER, _LAST_CORNER, _BAND_RATIO = 1.25, 0.85, 1.35  # of the lowest and highest frequency
_LOW_BANDS, _TOLERANCE = 2, 0.005
_TRIAL_SHOTS, _TRIAL_ITERATIONS, _CLEARLY = 10, 6, 0.75
_HIGHEST = 1.35, 3.0, 7000.0  # over the start's fastest and the surface's velocity, and in m/s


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
        last = min(_LAST_CORNER * high / CORNER, 0.33 / self.data.edited.dt)
        first = min(max(_FIRST_CORNER * low / CORNER, 5 / self.data.edited.times[-1]), last)
        count = 1 + ceil(log(last / first) / log(_BAND_RATIO) - 0.2)
        return tuple(sorted({float(f"{band:.3g}") for band in np.geomspace(first, last, count)}))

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

    def _plain(self, start: VelocityModel, shots: int) -> fwi.Problem:
        """With no search for faults or for a sea floor."""
        options = self._options(start)
        traces = defaults.prepared(some_shots(self.data.edited, shots), options)
        bands = self.bands, default_bands(traces, options)[1]
        return defaults.default_problem(traces, start, options, bands)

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
        """The low bands on half of the shots, the same on all, and then the high bands."""
        low, high = self.bands[:_LOW_BANDS], self.bands[_LOW_BANDS:]
        whole = _with(problem, bands=low, tolerance=_TOLERANCE)
        half = some_shots(problem.traces, ceil(self.options.max_shots / 2))
        passes = [replace(whole, traces=half), whole]
        return passes + [
            _with(whole, bands=high, iterations=ceil(whole.options.iterations / 2))
        ] * bool(high)

    def cost(self, start: VelocityModel) -> tuple[float, float]:
        """In s and bytes."""
        passes = self._passes(self._plain(start, self.options.max_shots))
        costs = [fwi.estimate_cost(problem) for problem in passes]
        return sum(cost.seconds for cost in costs), max(cost.bytes for cost in costs)

    def invert(self, start: VelocityModel, folder: Path | None) -> list[fwi.FwiResult]:
        """The result of each pass. Their progress is kept in `folder`.

        The first pass finds reflectors, but puts the deep ones at the depths that the start gives
        them. Smoothing removes them and keeps the long wavelengths that it has corrected, so the
        second pass places them anew.
        """
        options, traces = self._options(start), some_shots(self.data.edited, self.options.max_shots)
        whole = conditioned_problem(traces, start, options, None, self.executor)
        results: list[fwi.FwiResult] = []
        for problem, name in zip(self._passes(whole), CHECKPOINTS, strict=False):
            if results:
                last = results[-1].model
                velocity = self._smoothed(last) if len(results) == 1 else last.velocity
                problem = replace(problem, start=whole._with_velocity(velocity))
            problem._cache["given"] = problem.start, options
            checkpoint = None if folder is None else folder / name
            results.append(fwi.invert(problem, checkpoint=checkpoint, executor=self.executor))
        return results

    def _smoothed(self, model: VelocityModel) -> Floats:
        """Over a wavelength, and less near the sensors, where depths are right already."""
        velocity = 1 / smoothed(1 / model.velocity, model.grid, self.data.wavelength, (1, 1))
        return np.asarray(np.clip(velocity, model.velocity.min(), model.velocity.max()))


def _with(problem: fwi.Problem, **changes: object) -> fwi.Problem:
    return replace(problem, options=replace(problem.options, **changes))  # type: ignore[arg-type]
