"""Traces made ready for migration: their time zero, their phase and their mute."""

from dataclasses import dataclass, replace

import numpy as np

from slowness._runtime.errors import InputError
from slowness._runtime.types import Floats, Ints
from slowness.migration.domain import ramp
from slowness.migration.options import MigrationOptions
from slowness.processing import direct_wave
from slowness.survey import Traces
from slowness.survey.gathers import shot_rows
from slowness.velocity import VelocityModel

_MUTED, _TAPER = 0.75, 0.75  # dominant periods from the centre of an arrival
_LATEST = 1.5  # times the first arrival: a slower direct wave is muted only along its own path
# Ratios of the direct wave's velocity to the model's. Without the nearest offsets, the flank of
# a reflection can pass for a direct wave that is late and fast.
_DIFFERENT, _FASTEST = 1.2, 1.5
_BLOCK = 1024


@dataclass(frozen=True, eq=False)
class Timing:
    """Where time zero was put, what told it, and the direct wave's velocity if it was measured."""

    time_zero: float
    origin: str
    direct_velocity: float | None = None


def timed(traces: Traces, model: VelocityModel, options: MigrationOptions) -> tuple[Traces, Timing]:
    """A copy of the live traces, shot by shot, with a zero-phase wavelet at time zero."""
    traces._require_one_component()
    live = traces.select(np.concatenate(shot_rows(traces)))
    direct = direct_wave(live) if options.time_zero is None or options.mute else None
    doubts, own = [], surface_velocity(live, model)
    if direct and direct.velocity > _FASTEST * own:
        doubts.append(
            f"Warning: the first arrival has {direct.velocity:,.0f} m/s, but the model has "
            f"{own:,.0f} m/s at the receivers, so it was taken for a reflection. If it is the "
            "direct wave, check the model's top and the unit of the coordinates."
        )
        direct = None
    elif direct and not 1 / _DIFFERENT < direct.velocity / own < _DIFFERENT:
        doubts.append(
            f"Warning: the direct wave has {direct.velocity:,.0f} m/s, but the model has "
            f"{own:,.0f} m/s at the receivers. Check its top, its origin and the unit of the "
            "coordinates."
        )
    velocity = direct.velocity if direct else None
    if options.time_zero is not None:
        timing = Timing(float(options.time_zero), "given", velocity)
    elif direct is None:
        timing = Timing(0.0, "headers")
    else:
        timing = Timing(direct.time_zero, "direct wave", velocity)
        doubts += [f"Warning: {line}" for line in direct.warnings]
        for first in range(0, len(live), _BLOCK):
            block = Traces(live.data[first : first + _BLOCK], live.dt)
            block.data[:] = direct.corrected(block, line_source=not options.point_sources).data
    if live.times[-1] <= timing.time_zero:
        raise InputError(
            f"the record ends at {live.times[-1]:g} s, and time zero is at {timing.time_zero:g} s: "
            "time_zero is in s"
        )
    live.data[:] /= max(live.data.max(), -live.data.min())  # keeps single precision in range
    return replace(live, t0=live.t0 - timing.time_zero, warnings=(*live.warnings, *doubts)), timing


def surface_velocity(traces: Traces, model: VelocityModel) -> float:
    """The model's median horizontal velocity at the receivers, in m/s."""
    x, z = traces._ends()[1].T
    epsilon = 0.0 if model.epsilon is None else model.sample(x, z, "epsilon")
    return float(np.median(model.sample(x, z) * np.sqrt(1 + 2 * epsilon)))


@dataclass(frozen=True, eq=False)
class Mute:
    """Removes the direct wave and whatever precedes it. Times are in s, one for each trace."""

    first_arrival: Floats
    direct: Floats
    period: float

    def weights(self, rows: Ints | slice, times: Floats) -> Floats:
        """The factor on these traces at `times`, which are one row or a row for each."""
        first, direct = self.first_arrival[rows, None], self.direct[rows, None]
        top = np.clip(direct, first, _LATEST * first)
        clearance = np.minimum(times - top, np.abs(times - direct)) / self.period
        return ramp((clearance - _MUTED) / _TAPER)

    def apply(self, traces: Traces) -> None:
        """Mute `traces` in place."""
        for first in range(0, len(traces), _BLOCK):
            rows = slice(first, first + _BLOCK)
            traces.data[rows] *= self.weights(rows, traces.times)
