"""One frequency band: its grid, its time axis, its data and its misfit."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import groupby
from math import ceil
from typing import Any

import numpy as np

from slowness._runtime.cluster import PersistentItems
from slowness._runtime.errors import InputError
from slowness._runtime.parallel import checkpoint, distribute, spread
from slowness._runtime.types import Floats, Ints
from slowness.fwi.filters import DELAY, low_pass, to_ricker
from slowness.fwi.gathers import Gather
from slowness.fwi.misfits import AdaptiveGather, NormalizedGather
from slowness.fwi.problem import Problem
from slowness.grid import coarsened
from slowness.survey.gathers import shot_rows
from slowness.velocity import VelocityModel
from slowness.waves import Gradient, Shot, ricker
from slowness.waves._history import stored_bytes
from slowness.waves.adjoint import MOST_STORED_BYTES, storage_stride
from slowness.waves.mesh import Mesh, with_sponge
from slowness.waves.modelling import Solver, placed, propagate, solver_for
from slowness.waves.shots import Field

_SAMPLES_A_PERIOD, _SPONGE_CELLS, _FEWEST_SPONGE_CELLS = 4, 30, 8
_NEED_A_WAVELET = ("shot-normalized", "trace-normalized")
_ADAPTIVE_SMOOTHING = 0.5  # wavelengths, since delays say nothing of finer detail
MOST_TASKS = 128


class Discretization:
    """The grid and the time axis of a band, which determine its cost."""

    def __init__(self, problem: Problem, frequency: float) -> None:
        traces, options, start = problem.traces, problem.options, problem.start
        self.frequency, self.grid, scheme = frequency, start.grid, options.scheme
        if options.cells_per_wavelength is not None:
            cell = problem._slowest / frequency / options.cells_per_wavelength
            cell = min(cell, (scheme.sponge or np.inf) / _FEWEST_SPONGE_CELLS)
            self.grid = coarsened(self.grid, cell)
        # An absorbing top continues the first row upwards. On a coarse grid that row may be part
        # rock, so one is added for the water above the model, which is that of its own first row.
        grid, is_open = self.grid, not scheme.free_surface
        self.has_cap = is_open and grid != start.grid and problem._has_water_on_top
        if self.has_cap:
            self.grid = replace(grid, nz=grid.nz + 1, z0=grid.z0 - grid.dz)
        self.cell = max(self.grid.dx, self.grid.dz)
        if not scheme.pml:
            scheme = replace(scheme, sponge=scheme.sponge or _SPONGE_CELLS * self.cell)
        self.decimation = max(1, int(1 / (_SAMPLES_A_PERIOD * frequency * traces.dt)))
        # The band's time axis starts this many samples before the record. With no wavelet, it
        # leaves room for one that is centred on time zero.
        lead = max(0.0, -traces.t0) if problem.wavelet else max(2 / frequency, -traces.t0)
        self.padding = ceil((lead + traces.t0) / traces.dt - 1e-6)
        self.t0 = traces.t0 - self.padding * traces.dt
        count = len(range(0, self.padding + traces.data.shape[1], self.decimation))
        interval, middle = self.decimation * traces.dt, np.array([self.grid.x[0], self.grid.z[0]])
        wavelet = ricker(frequency / 2.4)  # only its highest frequency matters here
        self.shot = Shot(middle, middle, wavelet, (count - 1) * interval, interval)
        extreme = problem.bounds[1] * (1.0 if start.density is None else 1.1)
        vs = 0.0 if start.vs is None else float(start.vs[0].any())  # only whether the top is solid
        limits = {"velocity": extreme, "density": extreme, "vs": vs}
        limiting = start._with({name: limits[name] for name in start.properties}, self.grid)
        self.mesh = Mesh([limiting], self.shot, with_sponge(scheme, start))
        self.every = storage_stride(self.mesh, frequency)
        planes = 5 if start.vs is not None else 1 if start.density is None else 3 - bool(scheme.pml)
        self.exact = planes == 2 == len(options.parameters)  # bytes would make the density noisy
        self.stored = stored_bytes(self.mesh, self.every, planes, self.exact)
        if self.stored > MOST_STORED_BYTES:
            raise InputError(
                f"at {frequency:g} Hz one shot would store {self.stored / 1e9:.0f} GB, and the "
                f"limit is {MOST_STORED_BYTES / 1e9:.0f}: lower the frequency or cut the model"
            )


class Band(Discretization):
    """A band with its filtered data.

    By default traces are weighted by the square root of their offset, for the spreading of a
    line source, and those within four cells of it are muted, since no grid models them well.
    The misfit is the mean over the shots of the residual's energy relative to the data's.
    """

    def __init__(self, problem: Problem, frequency: float, shots: slice = slice(None)) -> None:
        super().__init__(problem, frequency)
        traces, options, mesh, ends = (
            problem.traces,
            problem.options,
            self.mesh,
            problem.traces._ends(),
        )
        self.problem, self.rows = problem, shot_rows(traces)[shots]
        dt, pulse, kinds = traces.dt, None, problem._receiver_types()
        if problem.wavelet is not None:
            pulse = problem.wavelet.at(self.t0 + dt * np.arange(self.padding + len(traces.times)))
        if pulse is not None and options.band_filter == "ricker":
            apply, self.wavelet = to_ricker(pulse, dt, frequency)
        else:
            apply, self.wavelet = low_pass(pulse, dt, frequency, options.low_cut)

        def filtered(rows: Ints) -> Field:
            padded = np.pad(traces.data[rows], [(0, 0), (self.padding, 0)])
            return np.array(apply(padded)[:, :: self.decimation], mesh.dtype)

        self.shots: list[tuple[Any, Gather]] = []
        earlier: dict[bytes, Any] = {}
        fired = replace(self.shot, wavelet=self.wavelet, source_type=problem.source_type)
        for rows, data in zip(self.rows, spread(filtered, self.rows), strict=True):
            source, receivers = ends[0][rows[0]], ends[1][rows]
            parts = [
                replace(fired, source=source, receivers=ends[1][list(own)], receiver_type=str(kind))
                for kind, own in groupby(rows, kinds.__getitem__)
            ]
            key = receivers.tobytes() + kinds[rows].tobytes()
            earlier[key] = placed(mesh, parts, earlier.get(key))
            self.shots.append((earlier[key], self._gather(data, np.hypot(*(receivers - source).T))))
        if not any(gather.by_trace.any() for _, gather in self.shots):
            if options.window is not None:
                raise InputError(f"at {frequency:g} Hz the time and offset windows leave no data")
            raise InputError(
                f"at {frequency:g} Hz every receiver is within a cell of its source: check the "
                "coordinates, or begin with a higher band"
            )
        size = ceil(len(self.shots) / MOST_TASKS)
        self._groups = PersistentItems(
            self.shots[k : k + size] for k in range(0, len(self.shots), size)
        )

    def _gather(self, data: Field, offsets: Floats) -> Gather:
        """One shot's filtered `data`, with the weights and the misfit of the options."""
        problem, window, match = self.problem, self.problem.options.window, not self.problem.wavelet
        misfit, t0 = problem.options.misfit, problem.traces.t0
        misfit = "weighted" if match and misfit in _NEED_A_WAVELET else misfit
        times = self.t0 + self.mesh.interval * np.arange(self.mesh.n_samples)
        by_time = np.sin(np.pi / 2 * np.minimum(1, (times[-1] - times) * self.frequency / 2)) ** 2
        taper = np.clip(offsets / self.cell / 3 - 1 / 3, 0, 1)
        if misfit in _NEED_A_WAVELET:
            by_time, taper = np.ones_like(times), np.ones_like(offsets)
        by_time *= times >= t0 - 1e-9 if t0 > 0 else 1
        if window is not None:
            inside, in_time = window._weights(offsets, times - self.delay, 1 / self.frequency)
            taper, by_time = taper * inside, by_time * in_time
        if misfit in ("correlation", *_NEED_A_WAVELET):
            axis = None if misfit == "shot-normalized" else 1
            return NormalizedGather.of(data, taper, by_time, axis, match)
        plain = Gather.weighted(data, np.sqrt(offsets) * taper, by_time, match)
        if self.is_adaptive:
            return AdaptiveGather.of(plain, taper, self.mesh.interval * self.frequency)
        return plain

    @property
    def is_adaptive(self) -> bool:
        """The adaptive misfit resolves little, so it serves only up to the first band."""
        options = self.problem.options
        return options.misfit == "adaptive" and self.frequency <= options.bands[0]

    @property
    def delay(self) -> float:
        """About how long the band's filter delays an arrival, in s."""
        is_shaped = self.problem.wavelet and self.problem.options.band_filter == "ricker"
        return 0.0 if is_shaped else DELAY / self.frequency

    def close(self) -> None:
        """Take the shots off a cluster's workers, where `gradient` leaves them."""
        self._groups.release()

    def smoothing(self) -> tuple[float, float]:
        """The smoothing lengths in cells, along z and x."""
        wavelength = self.problem._slowest / self.frequency
        lengths = np.maximum(self.problem.options.smoothing, _ADAPTIVE_SMOOTHING * self.is_adaptive)
        across, down = lengths * wavelength
        return down / self.grid.dz, across / self.grid.dx

    def resampled(self, model: VelocityModel) -> VelocityModel:
        """A model on the start's grid, moved to the band's and clipped to the bounds."""
        moved = dict(model.resample(self.grid).properties)
        for name, values in moved.items() if self.has_cap else ():
            cap = np.interp(self.grid.x, model.grid.x, model.properties[name][0])
            moved[name] = np.vstack([cap, values[1:]])
        return model._with(self.problem._clipped(moved), self.grid)

    def gradient(self, model: VelocityModel, executor: Executor | None = None) -> Gradient:
        """The misfit and its derivatives, for a `model` on the band's grid.

        The sums do not depend on where the shots run.
        """
        return self._summed(solver_for(model, self.mesh), None, executor)

    def curvature(
        self, model: VelocityModel, nearby: VelocityModel, executor: Executor | None = None
    ) -> Gradient:
        """The Gauss–Newton Hessian times the step from `model` to one that is `nearby`.

        The change of the adjoint sources between the two is propagated backwards in `model`.
        """
        return self._summed(solver_for(model, self.mesh), solver_for(nearby, self.mesh), executor)

    def _summed(self, solver: Solver, nearby: Solver | None, executor: Executor | None) -> Gradient:
        parts = distribute(
            partial(_gradient, solver, nearby, (self.every, self.exact)), self._groups, executor
        )
        misfit = sum(value for value, _ in parts) / len(self.shots)
        sums = np.zeros(parts[0][1].shape)
        for _, part in parts:
            sums += part
        return Gradient(misfit, *solver.sensitivities(sums / len(self.shots)))

    def predictions(self, model: VelocityModel, executor: Executor | None = None) -> list[Field]:
        """Each shot's traces, with the band's own wavelet."""
        task = partial(_predict, solver_for(model, self.mesh))
        return distribute(task, [shot for shot, _ in self.shots], executor)


def _gradient(
    solver: Solver,
    nearby: Solver | None,
    storage: tuple[int, bool],
    shots: list[tuple[Any, Gather]],
) -> tuple[float, Field]:
    misfit, total = 0.0, np.zeros((), solver.mesh.dtype)
    for shot, gather in shots:
        checkpoint()
        compare = gather.compare
        if nearby is not None:
            compare = partial(_change, gather, gather.compare(_predict(nearby, shot))[1])
        value, sums = solver.gradient(shot, compare, *storage)
        misfit, total = misfit + value, (total + sums).astype(total.dtype)
    return misfit, total


def _change(gather: Gather, nearby: Field, predicted: Field) -> tuple[float, Field]:
    misfit, derivative = gather.compare(predicted)
    return misfit, nearby - derivative


def _predict(solver: Solver, shot: Any) -> Field:
    return propagate(solver.run(shot)).data
