"""Which locally coherent events become picks."""

import numpy as np
import pandas as pd

INCOHERENT, ALIASED = "low semblance", "aliased or crossed"
REFRACTED, SURPLUS = "direct, refracted or wide-angle", "surplus in its bin"
_MOST_ALIAS = 0.8  # of an event's stacked energy, at any other slope
_LEAST_CURVATURE = 0.15  # of a hyperbola's
_BINS = 24, 6, 12  # of midpoint, offset and time


def reasons(events: pd.DataFrame, min_semblance: float, max_angle: float) -> pd.Series:
    """Why each event is left out, and "" for those that are not.

    Against the offset x, an event has the slope p = (pr − ps)/2 and the intercept τ = t − p x.
    On a hyperbola τ/t is the squared cosine of the angle of incidence, and the curvature is
    p τ / (x t). A direct or a diving wave has a small intercept, and a head wave no curvature.
    """
    offset, slope = events.rx - events.sx, (events.pr - events.ps) / 2
    share = 1 - slope * offset / events.t
    is_wide = (share < np.cos(max_angle) ** 2) | (events.t <= 0)
    is_straight = (share < 0.9) & (events.curvature * offset / slope / share < _LEAST_CURVATURE)
    tests = {
        INCOHERENT: ~(events.semblance >= min_semblance),
        REFRACTED: is_wide | is_straight,
        ALIASED: events.alias > _MOST_ALIAS,
    }
    return pd.Series(np.select(list(tests.values()), list(tests), ""), events.index)


def thinned(events: pd.DataFrame, most: int) -> pd.Series:
    """The reasons again, with no more than `most` events left, as evenly spread as they can be."""
    good = events[events.reason == ""].sort_values("semblance", ascending=False, kind="stable")
    axes = good.sx + good.rx, (good.rx - good.sx).abs(), good.t
    scale = min(1.0, (most / np.prod(_BINS)) ** (1 / 3))
    bins = [
        ((axis - axis.min()) / (1.001 * np.ptp(axis) or 1) * max(round(count * scale), 1)) // 1
        for axis, count in zip(axes, _BINS, strict=True)
    ]
    surplus = good.groupby(bins).cumcount().sort_values(kind="stable").index[most:]
    return events.reason.mask(events.index.isin(surplus), SURPLUS)
