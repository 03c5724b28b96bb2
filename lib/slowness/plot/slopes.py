"""Locally coherent events, over the gathers in which they were picked."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from slowness._runtime.types import Floats
from slowness.plot.style import figure, panel_grid, styled
from slowness.survey import SlopePicks, Traces

__all__ = ["coverage", "gathers"]

_GATHERS, _COLOUR = 3, "#e8590c"


@styled
def gathers(traces: Traces, picks: SlopePicks) -> Figure:
    """Draw three common-shot and three common-receiver gathers, with a dash for each pick.

    Parameters
    ----------
    traces : survey.Traces
        On the time axis of the picks, as `slowness.picking.LocalEvents` has them. They are shown
        with a gain in proportion to time.
    picks : survey.SlopePicks
        A dash has the slope at the receiver in a shot gather, and that at the source in a
        receiver gather. From each third of the line, the gather with the most picks is shown.

    Returns
    -------
    matplotlib.figure.Figure
        The shot gathers above the receiver gathers.
    """
    drawing, axes = figure(2, _GATHERS, height=6.4, sharey=True)
    ends = [points[:, 0] for points in traces._ends()]
    picked = picks.sources[:, 0], picks.receivers[:, 0]
    reach = 1.3 * np.abs(picked[1] - picked[0]).max()
    rows = ("shot", "receiver", picks.receiver_slopes), ("receiver", "source", picks.source_slopes)
    for fixed, (panels, (name, other, slopes)) in enumerate(zip(axes, rows, strict=True)):
        places, counts = np.unique(picked[fixed], return_counts=True)
        for panel, part in zip(
            panels, np.array_split(np.arange(len(places)), _GATHERS), strict=True
        ):
            if not len(part):
                panel.set_axis_off()
                continue
            place, along = places[part[counts[part].argmax()]], ends[1 - fixed]
            shown = (np.abs(ends[fixed] - place) < 1e-2) & (np.abs(along - place) <= reach)
            width = _draw_gather(panel, traces, np.flatnonzero(shown), along)
            own = picked[fixed] == place
            step = width / 45 * np.c_[np.ones(own.sum()), slopes[own]]
            middle = np.c_[picked[1 - fixed], picks.times][own]
            dashes = list(np.stack([middle - step, middle + step], axis=1))
            panel.add_collection(LineCollection(dashes, colors=_COLOUR, linewidths=1.4))
            panel.set(title=f"{name} at {place:.0f} m", xlabel=f"{other} x (m)")
        panels[0].set_ylabel("time (s)")
    axes[0, 0].set_ylim(min(traces.times[-1], 1.15 * picks.times.max()), 0)
    return drawing


def _draw_gather(panel: Any, traces: Traces, rows: np.ndarray, along: Floats) -> float:
    """Returns its width."""
    x, first = np.unique(along[rows], return_index=True)
    data = traces.data[rows[first]] * np.maximum(traces.times, 0)
    clip = float(np.percentile(np.abs(data), 96)) or 1.0
    panel.pcolormesh(x, traces.times, data.T, cmap="gray_r", vmin=-clip, vmax=clip, rasterized=True)
    return float(np.ptp(x))


@styled
def coverage(picks: SlopePicks) -> Figure:
    """Draw where the picks lie, by midpoint and by offset, coloured by their errors.

    Parameters
    ----------
    picks : survey.SlopePicks
        Without errors of their slopes, they have one colour.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels, with time down.
    """
    drawing, axes = panel_grid(["", " "], "", "time (s)", 3.2)
    sx, rx = picks.sources[:, 0], picks.receivers[:, 0]
    errors = None if picks.receiver_slope_errors is None else 1e6 * picks.receiver_slope_errors
    top = None if errors is None else np.nanpercentile(errors, 95)
    places = {"midpoint (m)": (sx + rx) / 2, "offset (m)": np.abs(rx - sx)}
    for panel, (label, x) in zip(axes.flat, places.items(), strict=True):
        dots = panel.scatter(x, picks.times, 4, errors, vmax=top, linewidths=0)
        panel.set(xlabel=label, ylim=(1.05 * picks.times.max(), 0))
    if errors is not None:
        drawing.colorbar(dots, ax=axes, label="error of the slope (µs/m)", extend="max")
    return drawing
