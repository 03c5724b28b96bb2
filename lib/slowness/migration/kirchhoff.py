"""Kirchhoff modelling and its adjoint, Kirchhoff migration."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from math import ceil
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from slowness._runtime.errors import InputError
from slowness._runtime.parallel import checkpoint, distribute
from slowness._runtime.types import Floats, Ints
from slowness.grid import Grid, on_grid
from slowness.migration._summation import Geometry, Operator, spread_image, sum_traces
from slowness.migration.domain import Domain
from slowness.migration.options import MigrationOptions
from slowness.migration.traveltimes import Stations, tabulate, times_at, window_width
from slowness.survey import Traces
from slowness.velocity import VelocityModel

_SAMPLES_A_PERIOD, _MOST_LEVELS = 10, 64
_BLOCK = 128  # traces that are filtered at once
_MOST_TASKS, _PARTIAL_BYTES = 64, 1e8  # the second for the results of all tasks


class KirchhoffOperator:
    """The linear operator from reflectivity to traces, and its exact adjoint.

    Parameters
    ----------
    traces : survey.Traces
        They give the geometry and the time axis, whose zero is the centre of the wavelet. Their
        samples only set the default of ``max_frequency``.
    model : VelocityModel or float
        The migration velocity, or one velocity in m/s.
    options : MigrationOptions, optional
        Its ``method``, ``time_zero`` and ``mute`` have no effect here.

    Attributes
    ----------
    grid : Grid
        The cells of the image.

    Raises
    ------
    InputError
        If the traces have no geometry, the model is not in m/s or lies far from the sensors, or
        the image or its traveltime tables would be too large.

    Notes
    -----
    The adjoint is the diffraction stack (Schneider, 1978),

        m(x) = Σᵢ wᵢ(x) (Λᵢ F dᵢ)(T(sᵢ, x) + T(rᵢ, x)),

    over the traces dᵢ with sources sᵢ and receivers rᵢ. T is the first-arrival time of
    `rays.eikonal_times`, in the model smoothed over half of the shortest local wavelength.

    F ends the band, and undoes the half-integration by the sum. For point sources it is the
    anticausal half-derivative, after a gain of √t. A line source half-integrates once more, so
    there it is ``|ω|``. Λ is the triangle filter of Lumley et al. (1994), whose half-length is the
    change of the time from one trace to the next.

    The weight w is the obliquity (v/2) ∂(T + T)/∂z, which is one over the stretch of the
    wavelet. It is tapered to zero from a stretch of 2 to one of 4, and at the edge of the
    aperture. Amplitudes are relative. All sums are in single precision.

    Examples
    --------
    The dot test:

    >>> line = [(x, 0.0) for x in range(0, 1000, 50)]
    >>> rng = np.random.default_rng(0)
    >>> data = rng.normal(size=(20, 200))
    >>> traces = Traces(data, 0.004, sources=[(500.0, 0.0)] * 20, receivers=line)
    >>> operator = KirchhoffOperator(traces, 2000.0, MigrationOptions(max_frequency=30.0))
    >>> image = rng.normal(size=operator.grid.shape)
    >>> ratio = np.vdot(operator.forward(image), data) / np.vdot(image, operator.adjoint(data))
    >>> print(ratio.round(3))
    1.0
    """

    grid: Grid

    def __init__(
        self, traces: Traces, model: VelocityModel | float, options: MigrationOptions | None = None
    ) -> None:
        options = MigrationOptions() if options is None else options
        domain = Domain.of(traces, model, options)
        self.grid = grid = domain.model.grid
        self._domain, self._shape = domain, traces.data.shape
        self._stations = stations = Stations.of(traces, domain.wavelength)
        width = window_width(traces, domain, stations, options.aperture)
        self._tables = tabulate(domain, stations.positions, width)
        self._filter = _Filter.of(traces, domain, options.point_sources)
        sources, receivers = traces._ends()
        self._order = np.lexsort((*receivers.T[::-1], *sources.T[::-1]))
        steps = np.array(trace_steps(traces)) * options.anti_alias
        longest = steps.sum() / domain.model.velocity.min() / self._filter.dt
        self._operator = Operator(
            *self._tables,
            np.ascontiguousarray(domain.model.velocity.T / (4 * grid.dz), np.float32),
            grid.x,
            grid.z,
            float(np.tan(options.aperture)),
            self._filter.t0,
            self._filter.dt,
            min(ceil(longest) + 1, _MOST_LEVELS),
        )
        step = steps / np.where(stations.gaps > 0, stations.gaps, np.inf)
        self._geometry = Geometry(
            stations.before, stations.fraction, step, (sources + receivers) / 2
        )

    def forward(self, image: ArrayLike, executor: Executor | None = None) -> Floats:
        """Model the traces of a reflectivity: demigration.

        Parameters
        ----------
        image : array_like
            The reflectivity on `grid`, as ``[z, x]``.
        executor : concurrent.futures.Executor, optional
            Where the shots run; by default on threads.

        Returns
        -------
        ndarray
            As ``[trace, time]``, in the order and on the time axis of the operator's traces.

        Raises
        ------
        InputError
            If the image has another shape, or is not finite.
        """
        columns = np.ascontiguousarray(on_grid("image", image, self.grid).T, np.float32)
        task = partial(_model, self._operator, self._filter, columns)
        groups = [_rows(self._geometry, rows) for rows in self._groups(0)]
        data = np.empty(self._shape)
        data[self._order] = np.concatenate(distribute(task, groups, executor, "shots"))
        return data

    def adjoint(self, data: ArrayLike, executor: Executor | None = None) -> Floats:
        """Migrate traces, with no mute.

        Parameters
        ----------
        data : array_like
            As ``[trace, time]``, in the shape of the operator's traces.
        executor : concurrent.futures.Executor, optional
            Where the shots run; by default on threads. The result does not depend on it.

        Returns
        -------
        ndarray
            The image on `grid`, as ``[z, x]``.

        Raises
        ------
        InputError
            If the data have another shape, or are not finite.
        """
        samples = np.asarray(data, np.float32)
        if samples.shape != self._shape or not np.isfinite(samples).all():
            raise InputError(f"data must be finite, and of the traces' shape, {self._shape}")
        return self._migrate(samples, np.zeros(len(samples), int), np.zeros(0, int), executor)[0]

    def _migrate(
        self, data: Any, bins: Ints, columns: Ints, executor: Executor | None
    ) -> tuple[Floats, Floats]:
        """The image, and in some `columns` its parts from each of the `bins`, as [x, bin, z]."""
        slots, shape = np.full(self.grid.nx, -1), (len(columns), bins.max() + 1, self.grid.nz)
        slots[columns] = np.arange(len(columns))
        groups = [
            (_rows(self._geometry, rows), data[_as_slice(rows)], bins[rows])
            for rows in self._groups(4 * (self.grid.size + int(np.prod(shape))))
        ]
        task = partial(_sum, self._operator, self._filter, slots, shape)
        image, gathers = np.zeros((self.grid.nx, self.grid.nz)), np.zeros(shape)
        for own_image, own_gathers in distribute(task, groups, executor, "shots"):
            image += own_image
            gathers += own_gathers
        image[columns] = gathers.sum(axis=1)
        return np.ascontiguousarray(image.T), gathers

    def _groups(self, result_bytes: int) -> list[Ints]:
        """Runs of neighbouring shots, one for each task."""
        count = min(_MOST_TASKS, ceil(len(self._order) / _BLOCK))
        return np.array_split(self._order, min(count, 8 + int(_PARTIAL_BYTES / (result_bytes + 1))))

    def _times(self, rows: Ints, end: int, columns: Ints, depths: Ints | slice) -> Floats:
        return times_at(self._tables, self._stations, rows, end, columns, depths)


def spacings(traces: Traces) -> tuple[float, float]:
    """The median distance in m between shots, and between a shot's receivers, or else infinity."""
    pairs = np.unique(np.hstack(traces._ends()).round(3), axis=0)
    moves = np.diff(pairs, axis=0)
    shots, receivers = np.hypot(*moves[:, :2].T), np.hypot(*moves[:, 2:].T)
    gaps = shots[shots > 0], receivers[shots == 0]
    shot, receiver = (float(np.median(own)) if len(own) else np.inf for own in gaps)
    return shot, receiver


def trace_steps(traces: Traces) -> tuple[float, float]:
    """How far the source and the receiver move from trace to trace, in the densest sorting."""
    shot, receiver = spacings(traces)
    if receiver <= 2 * shot:
        return 0.0, receiver if np.isfinite(receiver) else 0.0
    is_fixed = len(np.unique(traces._ends()[1].round(3), axis=0)) < len(traces) / 4
    return shot, 0.0 if is_fixed else shot


@dataclass(frozen=True, eq=False)
class _Filter:
    """The filter F, which also resamples finely enough for linear interpolation."""

    gain: Any
    response: Any
    lengths: tuple[int, int]  # of the transforms, before and after
    count: int  # of the samples that are kept after it
    t0: float
    dt: float

    @classmethod
    def of(cls, traces: Traces, domain: Domain, point_sources: bool) -> "_Filter":
        highest, samples = domain.max_frequency, traces.data.shape[1]
        coarse = fft.next_fast_len(samples + ceil(8 / highest / traces.dt), real=True)
        fine = fft.next_fast_len(ceil(coarse * traces.dt * highest * _SAMPLES_A_PERIOD), real=True)
        frequencies = fft.rfftfreq(coarse, traces.dt)
        frequencies = frequencies[frequencies < highest * (1 - 1e-9)]
        ratio, dt = frequencies / highest, traces.dt * coarse / fine
        response = domain.band(frequencies) * (np.sqrt(-1j * ratio) if point_sources else ratio)
        gain = np.sqrt(np.maximum(traces.times, 0)) if point_sources else np.ones(samples)
        scaled = (response * fine / coarse).astype(np.complex64)
        count = ceil(samples * traces.dt / dt) + 2
        return cls(gain.astype(np.float32), scaled, (coarse, fine), count, float(traces.t0), dt)

    def apply(self, data: Any) -> Any:
        spectra = fft.rfft(data * self.gain, self.lengths[0])[:, : len(self.response)]
        fine = fft.irfft(spectra * self.response, self.lengths[1])
        return np.ascontiguousarray(fine[:, : self.count])

    def transposed(self, data: Any) -> Any:
        spectra = fft.rfft(data, self.lengths[1])[:, : len(self.response)]
        coarse = fft.irfft(spectra * self.response.conj(), self.lengths[0])
        return coarse[:, : len(self.gain)] * self.gain * (self.lengths[0] / self.lengths[1])


def _rows(geometry: Geometry, rows: Ints | slice) -> Geometry:
    return Geometry._make(np.ascontiguousarray(values[rows]) for values in geometry)


def _as_slice(rows: Ints) -> Ints | slice:
    """Traces that are already in order need no copy."""
    return slice(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else rows


def _sum(
    operator: Operator,
    shaping: _Filter,
    slots: Ints,
    shape: tuple[int, ...],
    group: tuple[Geometry, Any, Ints],
) -> tuple[Any, Any]:
    geometry, data, bins = group
    image, gathers = np.zeros(operator.obliquity.shape, np.float32), np.zeros(shape, np.float32)
    for first in range(0, len(data), _BLOCK):
        checkpoint()
        rows = slice(first, first + _BLOCK)
        filtered = shaping.apply(data[rows])
        sum_traces(operator, _rows(geometry, rows), filtered, bins[rows], slots, image, gathers)
    return image, gathers


def _model(operator: Operator, shaping: _Filter, image: Any, geometry: Geometry) -> Any:
    blocks = []
    for first in range(0, len(geometry.before), _BLOCK):
        checkpoint()
        block = _rows(geometry, slice(first, first + _BLOCK))
        data = np.zeros((len(block.before), shaping.count), np.float32)
        spread_image(operator, block, image, data)
        blocks.append(shaping.transposed(data))
    return np.concatenate(blocks)
