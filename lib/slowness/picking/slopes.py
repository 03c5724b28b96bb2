"""Picking locally coherent events in prestack data, by local slant stacks."""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import isfinite, radians
from numbers import Real

import numpy as np
import pandas as pd

from slowness import processing
from slowness._runtime.errors import (
    InputError,
    require_count,
    require_positive,
    require_type,
    warn,
)
from slowness._runtime.parallel import spread
from slowness._runtime.types import Floats, Ints
from slowness.picking import _selection as selection
from slowness.picking._beams import COLUMNS, Patch, Signal
from slowness.picking._patches import Gathers
from slowness.picking.events import LocalEvents
from slowness.processing.spectra import analytic, dominant_frequency
from slowness.survey import Traces

# The half-aperture in wavelengths grows with the Fresnel zone, between these times in periods.
_APERTURES, _TIMES = (1.5, 2.3, 3.5), (0.0, 7.0, 21.0, np.inf)
_SAMPLES_A_PERIOD = 12
_MUTE = 1.5  # periods after the direct wave
WATER = 1480.0  # m/s
_FEWEST_PERIODS = 5  # in a record
_CENTRES_AT_ONCE = 50


@dataclass(frozen=True, kw_only=True)
class SlopeOptions:
    """How to pick, with the defaults of ``slowness run slopes``.

    Parameters
    ----------
    max_picks : int, optional
        The most that are kept.
    min_semblance : float, optional
        The least coherence of an event over all the traces around it, from 0 to 1.
    max_angle : float, optional
        In radians: events that meet their reflector at a wider angle, as estimated with straight
        rays, are left out with the refractions.
    aperture : float, optional
        The half-width of the slant stacks in m. By default it is 1.5 to 3.5 wavelengths, and
        grows with time. It always covers three gathers, and seven traces in each.
    min_velocity : float, optional
        The velocity at the sensors in m/s, which bounds the slopes and mutes the direct wave.
        By default it is that of the direct wave or, if there is none, of water. A first arrival
        that is much faster than the velocity given is not trusted with time zero.
    time_zero : float, optional
        The time in s of the centre of the source wavelet. By default the wavelet's delay and
        phase are measured on the direct wave, and are left alone if there is none.

    Raises
    ------
    InputError
        If an option is outside its range.
    """

    max_picks: int = 3000
    min_semblance: float = 0.65
    max_angle: float = radians(50)
    aperture: float | None = None
    min_velocity: float | None = None
    time_zero: float | None = None

    def __post_init__(self) -> None:
        require_count("max_picks", self.max_picks)
        for name in ("min_semblance", "max_angle", "aperture", "min_velocity"):
            if (value := getattr(self, name)) is not None or name in ("min_semblance", "max_angle"):
                require_positive(name, value)
        if self.min_semblance >= 1:
            raise InputError(f"min_semblance must be below 1, not {self.min_semblance:g}")
        if self.max_angle >= np.pi / 2:
            raise InputError(f"max_angle is in radians, below 1.57, not {self.max_angle:g}")
        if self.min_velocity is not None and not 100 <= self.min_velocity <= 10_000:
            raise InputError(f"min_velocity is in m/s, 100 to 10,000, not {self.min_velocity:g}")
        zero = self.time_zero
        if zero is not None and not (isinstance(zero, Real) and isfinite(zero)):
            raise InputError(f"time_zero must be a time in s, not {zero!r}")


def require_line(traces: Traces, options: SlopeOptions) -> tuple[Gathers, float]:
    """Refuse what `local_slopes` cannot start on. Returns the gathers and the dominant period."""
    require_type("traces", traces, Traces)
    require_type("options", options, SlopeOptions)
    traces._require_one_component()
    period, gathers = 1 / (dominant_frequency(traces) or 1e-30), Gathers.of(traces)
    if (length := traces.times[-1] - max(options.time_zero or 0, 0)) < _FEWEST_PERIODS * period:
        raise InputError(
            f"the record ends {length:.3g} s after time zero, which is under {_FEWEST_PERIODS} of "
            f"its periods of {period:.3g} s: check dt and time_zero, which are in s"
        )
    return gathers, period


def local_slopes(traces: Traces, options: SlopeOptions | None = None) -> LocalEvents:
    """Pick the times and both slopes of reflections and diffractions, with their errors.

    Parameters
    ----------
    traces : Traces
        Prestack data of one component along a level line, in any order, with their geometry.
    options : SlopeOptions, optional
        By default those of ``slowness run slopes``.

    Returns
    -------
    LocalEvents
        Its ``picks`` are the input of `slowness.stereo.invert`.

    Raises
    ------
    InputError
        If the traces have no geometry, mix components or are too short, if there are under three
        shots of seven receivers, or if no event is coherent enough.

    Warns
    -----
    ResultWarning
        For each doubt in ``summary["warnings"]``: topography, aliasing, or few picks.

    Notes
    -----
    Around traces that are spread over the line, the analytic signal is slant-stacked within the
    gather. Each peak of the envelope is an event, and a second scan across the neighbouring gathers
    gives its other slope (Billette et al., 2003). A quadratic surface in the source's and the
    receiver's x is then fitted to the delay of each trace from the stack. The errors follow from
    the scatter about it, and so measure noise, not the limits of ray theory. The time is that of
    the peak of the envelope, which no change of phase moves.

    An event is left out if its semblance is low, if another slope stacks nearly as well, as an
    aliased one does, or if its moveout is that of a direct wave, a refraction or a wide-angle
    reflection. Multiples are not recognized. The rest are binned by midpoint, offset and time,
    and every bin gives its most coherent event before any gives a second.

    Examples
    --------
    A level reflector at 900 m, under 2,000 m/s:

    >>> from slowness.survey import all_pairs
    >>> from slowness.waves import ricker_at
    >>> line = np.arange(0.0, 1000, 25)[:, None] * [1, 0]
    >>> sources, receivers = all_pairs(line[::2], line)
    >>> arrivals = np.hypot(receivers - sources, 1800)[:, :1] / 2000
    >>> data = ricker_at(0.004 * np.arange(330) - arrivals, 20.0)
    >>> picks = local_slopes(Traces(data, 0.004, 0.0, sources, receivers)).picks
    >>> exact = (picks.receivers - picks.sources)[:, 0] / 2000**2 / picks.times
    >>> bool(np.abs(picks.receiver_slopes - exact).max() < 2e-6)
    True
    """
    options = SlopeOptions() if options is None else options
    gathers, period = require_line(traces, options)
    direct = processing.direct_wave(traces)
    if direct and options.min_velocity and direct.velocity > 1.15 * options.min_velocity:
        direct = direct if abs(direct.time_zero) < period / 4 else None  # it may be a reflection
    velocity = options.min_velocity or (direct.velocity if direct else WATER)
    time_zero = options.time_zero
    if direct and None in (time_zero, options.min_velocity):
        traces = replace(traces, warnings=(*traces.warnings, *direct.warnings))
    if time_zero is not None:
        traces = replace(traces, t0=traces.t0 - time_zero)
    elif direct:
        traces, time_zero = direct.corrected(traces), direct.time_zero
    events = _events(traces, gathers, period, velocity, options)
    events["reason"] = selection.reasons(events, options.min_semblance, options.max_angle)
    if not (events.reason == "").any():
        counts = ", ".join(f"{n:,} {why}" for why, n in events.reason.value_counts().items())
        raise InputError(
            f"no coherent reflection was found, for a velocity of {velocity:,.0f} m/s at the "
            f"sensors (events left out: {counts or 'none'}): check min_velocity and the geometry, "
            "filter out the noise, or lower min_semblance"
        )
    events["reason"] = selection.thinned(events, options.max_picks)
    result = LocalEvents(traces, events, period, velocity, time_zero)
    warn(result.summary["warnings"])
    return result


def _signal(traces: Traces, period: float) -> tuple[Signal, float]:
    """The analytic signal with a gain for spreading, and its sample interval."""
    ratio = period / _SAMPLES_A_PERIOD / traces.dt
    dt = traces.dt * (int(ratio) if ratio >= 1 else 1 / np.ceil(0.8 / ratio))
    even = processing.bandpass(
        processing.resample(traces, dt), 0.2 / period, min(3 / period, 0.4 / dt)
    )
    data = even.data / (np.abs(even.data).max() or 1)
    return analytic(data * np.maximum(even.times / period, 1).astype("f4")), dt


def _events(
    traces: Traces, gathers: Gathers, period: float, velocity: float, options: SlopeOptions
) -> pd.DataFrame:
    """Every event that the slant stacks show, in SI units, with its source and receiver."""
    (signal, dt), (sources, receivers) = _signal(traces, period), traces._ends()
    end = traces.times[-1] - period

    def search(task: tuple[Ints, tuple[float, float], tuple[float, float]]) -> list[Floats]:
        (centres, apertures, times), found = task, []
        for centre in centres:
            mute = abs(gathers.a[centre] - gathers.b[centre]) / velocity + _MUTE * period
            span = np.clip(times, max(float(mute), traces.t0), end)
            if span[0] < span[1] and (near := gathers.around(centre, apertures)):
                patch = Patch(signal, *near, period / dt, 1.1 / velocity / dt)
                rows = patch.events(*(span - traces.t0) / dt)
                found.append(np.c_[rows, np.full(len(rows), gathers.rows[centre])])
        return found

    tasks = []
    for factor, (first, last) in zip(_APERTURES, pairwise(_TIMES), strict=True):
        apertures = gathers.apertures(options.aperture or factor * velocity * period)
        centres = gathers.centres(apertures, max(options.max_picks, 1000))
        parts = np.array_split(centres, 1 + len(centres) // _CENTRES_AT_ONCE)
        tasks += [(part, apertures, (first * period, last * period)) for part in parts]
    rows = [row for part in spread(search, tasks, label="slant stacks") for row in part]
    found = pd.DataFrame(
        np.vstack([np.empty((0, len(COLUMNS) + 1)), *rows]), columns=[*COLUMNS, "row"]
    )
    found[list(COLUMNS[:9])] *= dt
    row, (s, r) = found.row.to_numpy(int), "ba" if gathers.swapped else "ab"
    positions = dict(zip(("sx", "sz", "rx", "rz"), np.c_[sources, receivers][row].T, strict=True))
    columns = {"ps": f"slope_{s}", "pr": f"slope_{r}", "t": "time"}
    return pd.DataFrame(positions).assign(
        **{name: found[own] + traces.t0 * (name == "t") for name, own in columns.items()},
        **{f"{name}_error": found[f"{own}_error"] for name, own in columns.items()},
        curvature=(found.curvature_a - 2 * found.curvature_ab + found.curvature_b) / 4,
        semblance=found.semblance,
        alias=found.alias,
    )
