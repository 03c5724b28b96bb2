"""The shots and the offsets of traces."""

import numpy as np

from slowness._runtime.errors import InputError
from slowness._runtime.types import Floats, Ints
from slowness.survey.traces import Traces


def offsets(traces: Traces) -> Floats:
    """The straight distance from each source to its receiver, in m."""
    return np.hypot(*np.subtract(*traces._ends()).T)


def shot_rows(traces: Traces) -> list[Ints]:
    """The live traces of each source position, in an order that the file's does not affect.

    Vertical traces follow any others.
    """
    sources, receivers = traces._ends()
    live = np.flatnonzero(traces.data.any(axis=1))
    if not len(live):
        raise InputError("every trace is zero")
    sources = sources[live].round(3)
    component = [] if traces.components is None else [traces.components[live] == "vertical"]
    order = np.lexsort((*receivers[live].T[::-1], *component, *sources.T[::-1]))
    breaks = np.flatnonzero(np.diff(sources[order], axis=0).any(axis=1)) + 1
    return list(np.split(live[order], breaks))


def is_surface(traces: Traces) -> bool:
    """Whether the sensors lie along a line that is much longer than it is deep."""
    width, height = np.ptp(np.vstack(traces._ends()), axis=0)
    return bool(height < 0.15 * width)
