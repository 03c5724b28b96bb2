"""The band and the cells of an image, and the smooth model on them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slowness._runtime.errors import InputError, require_type
from slowness._runtime.types import Floats
from slowness.grid import Grid
from slowness.migration.options import MigrationOptions
from slowness.processing.spectra import spectrum
from slowness.survey import Traces
from slowness.survey.checks import SEISMIC
from slowness.velocity import VelocityModel, as_model, covering

_CELLS_A_WAVELENGTH, _FEWEST_CELLS, _MOST_CELLS = 6, 8, 4_000_000
_HIGH_CUT = 0.05  # of the peak of the amplitude spectrum
_PASS_BAND = 0.7  # of the highest frequency
# Standard deviations of Gaussians, in local wavelengths at the highest frequency. Rays need more
# smoothing, or the first arrivals are head waves in thin fast layers, which carry no energy.
_FOR_WAVES, _FOR_RAYS = 0.15, 0.5


@dataclass(frozen=True, eq=False)
class Domain:
    """Where and in which band to migrate."""

    given: VelocityModel  # on the image's grid
    max_frequency: float
    wavelength: float  # the shortest, but for a few slow cells
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls, traces: Traces, model: VelocityModel | float, options: MigrationOptions
    ) -> "Domain":
        require_type("traces", traces, Traces)
        require_type("options", options, MigrationOptions)
        sensors, model = np.vstack(traces._ends()), as_model(model, "model")
        if not np.ptp(sensors, axis=0).any():
            raise InputError("all sources and receivers are at one place: there is no geometry")
        low, high = model.velocity.min(), model.velocity.max()
        if low < SEISMIC[0] or high > SEISMIC[1]:
            raise InputError(
                f"the model must be in m/s, from {SEISMIC[0]:g} to {SEISMIC[1]:,.0f}, but reaches "
                f"{low if low < SEISMIC[0] else high:g}"
            )
        model, warnings = covering(model, sensors, "model")
        frequency = _max_frequency(traces, options)
        wavelength = float(np.percentile(model.velocity, 2)) / frequency
        cell = options.cell_size or wavelength / _CELLS_A_WAVELENGTH
        if cell > wavelength / 3:
            warnings.append(
                f"Warning: cells of {cell:g} m alias the image at {frequency:g} Hz. Lower "
                f"cell_size to {wavelength / 4:.2g} m, or max_frequency."
            )
        grid = _grid(traces, model, options, cell)
        return cls(model.resample(grid), frequency, wavelength, tuple(warnings))

    @cached_property
    def model(self) -> VelocityModel:
        """For traveltimes."""
        return _smoothed(self.given, _FOR_RAYS / self.max_frequency)

    @cached_property
    def wave_model(self) -> VelocityModel:
        """For finite differences."""
        return _smoothed(self.given, _FOR_WAVES / self.max_frequency)

    def band(self, frequencies: Floats) -> Floats:
        """The zero-phase low-pass filter that ends at the highest frequency."""
        return ramp((1 - frequencies / self.max_frequency) / (1 - _PASS_BAND))


def ramp(position: Floats) -> Floats:
    """A smooth step from 0 to 1, as `position` goes from 0 to 1."""
    inside = np.clip(position, 0, 1)
    return inside * inside * (3 - 2 * inside)


def _max_frequency(traces: Traces, options: MigrationOptions) -> float:
    if options.max_frequency is not None:
        if options.max_frequency > 0.5 / traces.dt:
            raise InputError(
                f"max_frequency must not exceed the Nyquist frequency, {0.5 / traces.dt:g} Hz"
            )
        return options.max_frequency
    frequencies, amplitudes = spectrum(traces)
    peak = int(amplitudes.argmax())
    last = frequencies[peak + max((np.r_[amplitudes[peak:], 0] < _HIGH_CUT).argmax() - 1, 0)]
    return min(float(f"{max(last, frequencies[1]):.2g}"), 0.5 / traces.dt)


def _grid(traces: Traces, model: VelocityModel, options: MigrationOptions, cell: float) -> Grid:
    """The part of the model that the record and the aperture reach, or else all below the line."""
    sensors = np.vstack(traces._ends())
    (left, top), (right, deepest) = sensors.min(axis=0), sensors.max(axis=0)
    bottom = deepest + model.velocity.max() * max(traces.times[-1], 0) / 2
    if options.depth is not None and options.depth <= deepest:
        raise InputError(f"depth is {options.depth:g} m, but a sensor lies at {deepest:g} m")
    if model.grid.size > 1:
        west, east, floor, top = model.grid.extent
        bottom = min(bottom, floor)
        reach = (bottom - top) * np.tan(options.aperture)
        left, right = max(west, left - reach), min(east, right + reach)
    bottom = bottom if options.depth is None else options.depth
    if bottom - deepest < _FEWEST_CELLS * cell:
        raise InputError(
            f"the image would end {bottom - deepest:.3g} m below the deepest sensor, which is "
            f"under {_FEWEST_CELLS} cells of {cell:.3g} m: check the record's length and dt, the "
            "model's extent, depth and max_frequency"
        )
    if (right - left) * (bottom - top) > _MOST_CELLS * cell**2:
        raise InputError(
            f"{right - left:,.0f} × {bottom - top:,.0f} m in cells of {cell:.3g} m is over the "
            f"limit of {_MOST_CELLS:,} cells: lower max_frequency or depth, or check the "
            "coordinates' unit"
        )
    margin = max(_FEWEST_CELLS * cell - (right - left), 0) / 2
    return Grid.around([(left - margin, top), (right + margin, bottom)], cell)


def _smoothed(model: VelocityModel, time: float) -> VelocityModel:
    """The P-wave properties alone, each smoothed over the distance that a wave covers in `time`.

    Smoothing the slowness keeps the vertical times. Gaussians of a few widths are blended.
    """
    from scipy.ndimage import gaussian_filter

    def smooth(values: Floats, length: float) -> Floats:
        cells = length / model.grid.dz, length / model.grid.dx
        return np.asarray(gaussian_filter(values, cells, mode="nearest"))

    slowness = 1 / model.velocity
    wanted = time / smooth(slowness, time * float(np.median(model.velocity)))
    lengths = wanted.min() * 1.5 ** np.arange(
        2 + int(np.log(wanted.max() / wanted.min()) / np.log(1.5))
    )
    shares = [np.interp(wanted, lengths, row) for row in np.eye(len(lengths))]

    def blend(values: Floats) -> Floats:
        return np.sum(
            [share * smooth(values, own) for share, own in zip(shares, lengths, strict=True)],
            axis=0,
        )

    thomsen = {k: blend(v) for k, v in model.properties.items() if k in ("epsilon", "delta")}
    return VelocityModel(model.grid, 1 / blend(slowness), **thomsen)
