"""Editing and filtering: the traces as every later stage takes them."""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from slowness import fwi, processing
from slowness._runtime.errors import InputError, require_type
from slowness.fwi.conditioning import edited
from slowness.fwi.filters import CORNER
from slowness.fwi.frequencies import default_bands, lowest_usable
from slowness.picking.slopes import WATER, SlopeOptions, require_line
from slowness.processing.spectra import dominant_frequency
from slowness.survey import Traces
from slowness.survey.gathers import is_surface, shot_rows
from slowness.workflows.options import LineOptions

_OCTAVES, _LEAST_RATIO = 2, 1.5  # from the lowest usable frequency to the default and least highest
LAST_CORNER = 0.85  # of the highest frequency: that of the filter of the last band of FWI
_SAMPLES_A_PERIOD = 8  # at the highest frequency
_FASTEST_SURFACE = 4500.0  # m/s: water has 4,900 ft/s
_NO_DIRECT_WAVE = (
    "Warning: no direct wave was found, so the velocity at the surface was taken to be water's"
)


@dataclass(frozen=True, eq=False)
class Conditioned:
    """The `edited` traces, with their own wavelet, and the `filtered` ones, of zero phase.

    Frequencies are in Hz. `done` and `warnings` are lines of text.
    """

    edited: Traces
    filtered: Traces
    direct: processing.DirectWave | None
    band: tuple[float, float]
    period: float
    done: list[str]
    warnings: list[str]

    @property
    def surface_velocity(self) -> float:
        return self.direct.velocity if self.direct else WATER

    @property
    def slowest(self) -> float:
        """A lower bound on the velocity, which varies less at sea than on land."""
        return self.surface_velocity * (0.93 if 1400 < self.surface_velocity < 1650 else 0.8)

    @property
    def wavelength(self) -> float:
        """The dominant one at the surface."""
        return self.surface_velocity * self.period


def condition(traces: Traces, options: LineOptions) -> Conditioned:
    """Refuse what is no surface line, edit, filter, and remove the delay and phase."""
    require_type("options", options, LineOptions)
    require_line(traces, SlopeOptions(time_zero=options.time_zero))
    if not is_surface(traces):
        raise InputError("line needs sensors along the surface: for sensors in wells, use fwi")
    plain = fwi.FwiOptions(free_surface=bool(options.free_surface))
    mended, done, warnings = edited(traces, plain)
    low, high = _band(mended, options.max_frequency)
    step = max(1, int(1 / (_SAMPLES_A_PERIOD * high * traces.dt)))
    mended = replace(processing.resample(mended, step * traces.dt), notes=(), warnings=())
    filtered = processing.bandpass(mended, 0.8 * low, min(1.1 * high, 0.45 / mended.dt), order=6)
    period, direct = 1 / dominant_frequency(filtered), processing.direct_wave(filtered)
    if options.time_zero is not None:
        filtered = replace(filtered, t0=filtered.t0 - options.time_zero)
    elif direct:
        filtered = direct.corrected(filtered, line_source=not options.point_sources)
    if direct is None:
        unknown = ", and the wavelet to be centred on time zero: if it is not, set time_zero"
        warnings.append(f"{_NO_DIRECT_WAVE}{unknown * (options.time_zero is None)}.")
    elif direct.velocity > _FASTEST_SURFACE:
        warnings.append(
            f"Warning: the direct wave travels at {direct.velocity:,.0f} m/s, which few surfaces "
            "reach. If the coordinates are in feet, set length_unit to ft."
        )
    warnings = [*(f"Warning: {line}" for line in traces.warnings), *warnings]
    done = [*traces.notes, *done]
    return Conditioned(mended, filtered, direct, (low, high), period, done, warnings)


def _band(traces: Traces, asked: float | None) -> tuple[float, float]:
    """The lowest usable frequency, and the highest that is to be used."""
    low = lowest_usable(traces)[0]
    top = default_bands(traces, fwi.FwiOptions())[0][-1] * CORNER / LAST_CORNER
    if asked is None:
        return low, float(f"{max(min(2**_OCTAVES * low, top), _LEAST_RATIO * low):.2g}")
    if asked < _LEAST_RATIO * low:
        raise InputError(
            f"max_frequency is {asked:g} Hz, but the signal begins at {low:.2g} Hz: it must be at "
            f"least {ceil(10 * _LEAST_RATIO * low) / 10:g}"
        )
    return low, min(asked, max(2 * top, _LEAST_RATIO * low))


def some_shots(traces: Traces, most: int) -> Traces:
    """The traces of at most so many shots, spread evenly from the first to the last."""
    shots = shot_rows(traces)
    chosen = np.unique(np.linspace(0, len(shots) - 1, min(most, len(shots))).round().astype(int))
    return traces.select(np.concatenate([shots[k] for k in chosen]))
