"""The locally coherent events of a line, and the picks among them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from slowness.picking._selection import ALIASED, INCOHERENT, REFRACTED, SURPLUS
from slowness.survey import SlopePicks, Traces

_FEW_PICKS = 100
_STEEP_GROUND = 0.03  # a gradient that changes a slope by as much of the largest possible one
_MUCH_ALIASING = 0.3  # of the coherent reflections


@dataclass(frozen=True, eq=False)
class LocalEvents:
    """The result of `local_slopes`.

    Parameters
    ----------
    traces : Traces
        Those that were picked, on the time axis of the picks, which starts at the source's centre.
    events : pandas.DataFrame
        A row for each event. ``sx``, ``sz``, ``rx`` and ``rz`` are in m. ``ps`` and ``pr`` are
        ∂t/∂x at the source and the receiver in s/m, and ``t`` is in s. Each of those three has one
        standard deviation, as in ``t_error``. ``curvature`` is ∂²t/∂x² against offset in s/m².
        ``semblance`` is from 0 to 1, and ``alias`` is the energy at the next best slope over its
        own. ``reason`` says why it was left out, and is empty for a pick.
    period : float
        The dominant period in s.
    velocity : float
        At the sensors, in m/s. No slope is much above its inverse.
    time_zero : float or None
        What was subtracted from the times, in s. None if there was no direct wave to show it.
    """

    traces: Traces
    events: pd.DataFrame
    period: float
    velocity: float
    time_zero: float | None

    @cached_property
    def picks(self) -> SlopePicks:
        """The events that were kept, with their errors, for `slowness.stereo.invert`."""
        kept = self.events[self.events.reason == ""]
        return SlopePicks(
            kept[["sx", "sz"]].to_numpy(),
            kept[["rx", "rz"]].to_numpy(),
            kept.ps,
            kept.pr,
            kept.t,
            time_errors=kept.t_error,
            source_slope_errors=kept.ps_error,
            receiver_slope_errors=kept.pr_error,
        )

    @property
    def summary(self) -> dict[str, Any]:
        """What ``summary.json`` holds: counts, median errors in SI, time zero and warnings."""
        kept, counts = self.events[self.events.reason == ""], self.events.reason.value_counts()
        left_out = {
            why: int(counts.get(why, 0)) for why in (INCOHERENT, REFRACTED, ALIASED, SURPLUS)
        }
        return {
            "method": "slopes",
            "n_picks": len(kept),
            "left_out": left_out,
            "median_semblance": float(kept.semblance.median()),
            "median_time_error_s": float(kept.t_error.median()),
            "median_slope_error_s_m": float(np.median([kept.ps_error, kept.pr_error])),
            "period_s": self.period,
            "surface_velocity_m_s": self.velocity,
            "time_zero_s": self.time_zero,
            "warnings": [f"Warning: {line}" for line in self._doubts(len(kept), left_out)],
        }

    def _doubts(self, count: int, left_out: dict[str, int]) -> list[str]:
        lines, good = list(self.traces.warnings), count + left_out[SURPLUS]
        if good < _FEW_PICKS:
            lines.append(
                f"Only {good:,} events are coherent reflections, too few for stereotomography. "
                "Filter out the noise, or lower min_semblance."
            )
        if (share := left_out[ALIASED] / (left_out[ALIASED] + good)) > _MUCH_ALIASING:
            lines.append(
                f"{share:.0%} of the coherent reflections stack as well at a second slope, so the "
                "line is aliased and some of the picks may be too. Use lower frequencies."
            )
        if (gradient := _ground_gradient(self.traces, self.velocity * self.period)) > _STEEP_GROUND:
            lines.append(
                f"The sensors lie on slopes of up to {gradient:.0%}, so the picks are derivatives "
                "along the ground, not along x. Move the traces to a level datum first."
            )
        return lines


def _ground_gradient(traces: Traces, length: float) -> float:
    """The gradient that a tenth of the sources or of the receivers exceed, over this length."""
    gradients = []
    for points in traces._ends():
        x, first = np.unique(points[:, 0], return_index=True)
        ahead, behind = (np.interp(x + step, x, points[first, 1]) for step in (length, -length))
        gradients.append(np.quantile(np.abs(ahead - behind), 0.9) / (2 * length))
    return float(max(gradients))
