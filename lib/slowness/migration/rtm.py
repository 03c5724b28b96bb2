"""Reverse-time migration: the adjoint of Born modelling, filtered to give reflectivity."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from typing import Any

import numpy as np
from scipy import fft, ndimage

from slowness._runtime.errors import InputError
from slowness._runtime.parallel import checkpoint, distribute
from slowness._runtime.types import Floats, Ints
from slowness.migration.domain import Domain, ramp
from slowness.migration.options import MigrationOptions
from slowness.survey import Traces
from slowness.survey.gathers import shot_rows
from slowness.velocity import VelocityModel
from slowness.waves import Scheme, Shot, Wavelet
from slowness.waves._history import stored_bytes
from slowness.waves.adjoint import MOST_STORED_BYTES, storage_stride
from slowness.waves.mesh import SECOND, Mesh
from slowness.waves.modelling import placed, solver_for

SCHEME = Scheme(order=8, pml=12)
# In shortest periods: the standard deviation of the Gaussian source, whose spectrum falls to 6% at
# the highest frequency, its delay, and the length of the taper at the end of the record.
_WIDTH, _DELAY, _TAPER = 0.38, 2.0, 2.0
_SAMPLES_A_PERIOD, _FEWEST_CELLS = 6, 3.5  # to the shortest period and wavelength
_LOW_CUT = 0.1  # of the highest frequency
_WATER_LEVEL = 1e-3  # of the median illumination
_MOST_TASKS, _PARTIAL_BYTES = 64, 1e8


def born_adjoint(
    model: VelocityModel, shot: Shot, data: Any, scheme: Scheme = SCHEME, every: int | None = None
) -> Floats:
    """The adjoint of Born modelling for ln K, applied to `data`, and the source's illumination.

    The source's field is stored at `every` step, and by default twice in its shortest period.
    """
    mesh = Mesh([model], shot, scheme)
    solver, every = solver_for(model, mesh), every or storage_stride(mesh, mesh.max_frequency)
    _, sums = solver.gradient(placed(mesh, [shot]), lambda _: (0.0, data), every, True)
    return np.array([mesh.inner(sums[0]), mesh.inner(sums[-1])], dtype=float)


@dataclass(frozen=True, eq=False)
class ReverseTime:
    """What the shots of a reverse-time migration share."""

    domain: Domain
    options: MigrationOptions
    times: Floats  # of the traces' samples
    dt: float

    @classmethod
    def of(
        cls, traces: Traces, model: VelocityModel | float, options: MigrationOptions, domain: Domain
    ) -> "ReverseTime":
        """On the image's `domain`, unless the waves need smaller cells."""
        grid, largest = domain.given.grid, domain.wavelength / _FEWEST_CELLS
        if max(grid.dx, grid.dz) > largest:
            domain = Domain.of(traces, model, replace(options, cell_size=largest))
        this = cls(domain, options, traces.times, traces.dt)
        sources, receivers = traces._ends()
        shots = [this._shot(sources[rows[0]], receivers[rows]) for rows in shot_rows(traces)]
        widest = max(shots, key=lambda shot: len(this._columns(shot)))
        mesh = Mesh([this._window(this._columns(widest))], widest, SCHEME)
        size = stored_bytes(mesh, storage_stride(mesh, mesh.max_frequency), 1, True)
        if size > MOST_STORED_BYTES:
            raise InputError(
                f"rtm would store {size / 1e9:.0f} GB for one shot, and the limit is "
                f"{MOST_STORED_BYTES / 1e9:.0f}: lower max_frequency or depth"
            )
        return this

    def image(self, traces: Traces, rows: list[Ints], executor: Executor | None) -> Floats:
        """The shots' summed correlations over their summed illumination, without backscatter."""
        (sources, receivers), model = traces._ends(), self.domain.wave_model
        shots = [(sources[r[0]], receivers[r], traces.data[r[0] : r[-1] + 1]) for r in rows]
        tasks = min(_MOST_TASKS, 8 + int(_PARTIAL_BYTES / 16 / model.grid.size))
        size = ceil(len(shots) / tasks)
        groups = [shots[k : k + size] for k in range(0, len(shots), size)]
        correlation, illumination = np.sum(distribute(self._sum, groups, executor, "shots"), axis=0)
        # The virtual sources have a factor 1/v², whose roughness the Laplacian would amplify.
        square = model.velocity**2
        correlation, illumination = square * correlation, square**2 * illumination
        illumination += _WATER_LEVEL * np.median(illumination[illumination > 0])
        return -square * _laplacian(correlation, model) / illumination

    def _sum(self, shots: list[tuple[Floats, Floats, Any]]) -> Floats:
        sums = np.zeros((2, *self.domain.wave_model.grid.shape))
        for source, receivers, data in shots:
            checkpoint()
            shot = self._shot(source, receivers)
            columns = self._columns(shot)
            both = born_adjoint(self._window(columns), shot, self._filtered(data, shot))
            sums[:, :, columns.start : columns.stop] += both
        return sums

    @property
    def _period(self) -> float:
        return 1 / self.domain.max_frequency

    @property
    def _lengths(self) -> tuple[int, int]:
        """Of the transforms of a trace, before and after it is resampled."""
        span = len(self.times) * self.dt + max(self.times[0], 0) + 3 * self._period / _LOW_CUT
        counts = span / self.dt, span / self._period * _SAMPLES_A_PERIOD
        before, after = (fft.next_fast_len(ceil(count), real=True) for count in counts)
        return before, after

    def _shot(self, source: Floats, receivers: Floats) -> Shot:
        periods = np.linspace(-_DELAY, _DELAY, 81)
        pulse = Wavelet(np.exp(-((periods / _WIDTH) ** 2) / 2), self._period * _DELAY / 40)
        interval = self.dt * self._lengths[0] / self._lengths[1]
        return Shot(source, receivers, pulse, self.times[-1] + _DELAY * self._period, interval)

    def _columns(self, shot: Shot) -> range:
        """Those that hold the shot's sensors, and the aperture about its midpoints."""
        grid, x = self.domain.wave_model.grid, np.r_[shot.source[0], shot.receivers[:, 0]]
        reach, midpoints = grid.nz * grid.dz * np.tan(self.options.aperture), (x[0] + x[1:]) / 2
        ends = (np.r_[x, midpoints - reach, midpoints + reach] - grid.x0) / grid.dx
        return range(max(int(ends.min()) - 4, 0), min(int(ends.max()) + 5, grid.nx))

    def _window(self, columns: range) -> VelocityModel:
        model, grid = self.domain.wave_model, self.domain.wave_model.grid
        part = replace(grid, nx=len(columns), x0=grid.x0 + columns.start * grid.dx)
        return VelocityModel(part, model.velocity[:, columns.start : columns.stop])

    def _filtered(self, data: Any, shot: Shot) -> Any:
        """The traces on the shot's time axis, shaped so that the image has their own wavelet.

        The adjoint images a step in K as a step. A rotation by 90° makes it a peak, and 1/ω²
        undoes the Laplacian in advance. The Gaussian source is divided out.
        """
        assert shot.interval is not None
        frequencies = fft.rfftfreq(self._lengths[0], self.dt)
        frequencies = frequencies[frequencies < self.domain.max_frequency * (1 - 1e-9)]
        ratio = np.maximum(frequencies * self._period, 1e-9)
        response = 1j * self.domain.band(frequencies) * ramp(ratio / _LOW_CUT) ** 2 / ratio**2
        delay = self.times[0] + _DELAY * self._period
        response *= np.exp((2 * np.pi * _WIDTH * ratio) ** 2 / 2 - 2j * np.pi * frequencies * delay)
        gain = ramp((self.times[-1] - self.times) / self._period / _TAPER)
        if self.options.point_sources:
            response /= np.sqrt(1j * ratio)
            gain *= np.sqrt(np.maximum(self.times, 0))
        spectra = fft.rfft(data * gain, self._lengths[0])[:, : len(response)]
        count = 1 + ceil(shot.duration / shot.interval - 1e-9)
        return fft.irfft(spectra * response, self._lengths[1])[:, :count].astype(np.float32)


def _laplacian(image: Floats, model: VelocityModel) -> Floats:
    """It weights each reflection angle θ by cos² θ, and so removes the waves that run together."""
    side = np.array(SECOND[8])
    weights = np.r_[side[::-1], -2 * side.sum(), side]
    padded = np.pad(image, len(side), "reflect", reflect_type="odd")
    second = partial(ndimage.correlate1d, padded, weights)
    both = second(axis=0) / model.grid.dz**2 + second(axis=1) / model.grid.dx**2
    return np.asarray(both[len(side) : -len(side), len(side) : -len(side)])
