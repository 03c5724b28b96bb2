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
from slowness.processing.spectra import dominant_frequency, spectrum
from slowness.survey import Traces
from slowness.survey.gathers import is_surface, shot_rows
from slowness.workflows.options import LineOptions

_OCTAVES, _LEAST_RATIO = 2, 1.5  # from the lowest usable frequency to the default and least highest
LAST_CORNER = 0.85  # of the highest frequency: that of the filter of the last band of FWI
_SAMPLES_A_PERIOD = 8  # at the highest frequency
_FASTEST_SURFACE = 4500.0  # m/s: water has 4,900 ft/s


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
    surface_velocity: float
    done: list[str]
    warnings: list[str]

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
    # Filters blur the edge of a mute, which would then pass for the direct wave.
    has_direct = processing.direct_wave(mended) is not None or not _is_muted(mended)
    low, high = _band(mended, options.max_frequency, has_direct)
    step = max(1, int(1 / (_SAMPLES_A_PERIOD * high * traces.dt)))
    mended = replace(processing.resample(mended, step * traces.dt), notes=(), warnings=())
    filtered = processing.bandpass(mended, 0.8 * low, min(1.1 * high, 0.45 / mended.dt), order=6)
    period = 1 / dominant_frequency(filtered)
    direct = processing.direct_wave(filtered) if has_direct else None
    surface = options.surface_velocity or (direct.velocity if direct else WATER)
    if options.time_zero is not None:
        filtered = replace(filtered, t0=filtered.t0 - options.time_zero)
    elif direct:
        filtered = direct.corrected(filtered, line_source=not options.point_sources)
    warnings += _doubts(direct, options)
    warnings = [*(f"Warning: {line}" for line in traces.warnings), *warnings]
    done = [*traces.notes, *done]
    return Conditioned(mended, filtered, direct, (low, high), period, surface, done, warnings)


def _is_muted(traces: Traces) -> bool:
    """Whether most traces begin with exact zeros."""
    return bool(np.mean(np.argmax(traces.data != 0, axis=1) > 0) > 0.5)


def _doubts(direct: processing.DirectWave | None, options: LineOptions) -> list[str]:
    """About what the direct wave shows, unless the options give it."""
    assumed = {
        "surface_velocity": "the velocity at the surface was taken to be that of water",
        "time_zero": "the wavelet was taken to be centred on time zero",
    }
    missing = {name: text for name, text in assumed.items() if getattr(options, name) is None}
    if not missing:
        return []
    if direct is None:
        return [
            f"Warning: no direct wave was found, so {' and '.join(missing.values())}. If that is "
            f"wrong, set {' and '.join(missing)}."
        ]
    lines = [f"Warning: {line}" for line in direct.warnings]
    if direct.velocity > _FASTEST_SURFACE:
        lines.append(
            f"Warning: the direct wave travels at {direct.velocity:,.0f} m/s, which few surfaces "
            "reach. If the coordinates are in feet, set length_unit to ft."
        )
    return lines


def _band(traces: Traces, asked: float | None, is_whole: bool) -> tuple[float, float]:
    """The lowest usable frequency, and the highest that is to be used."""
    low = lowest_usable(traces)[0]
    if not is_whole:  # a mute hides the noise, and spreads the signal to low frequencies
        frequencies, amplitudes = spectrum(traces)
        low = max(low, float(frequencies[np.argmax(amplitudes > 0.3)]))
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
