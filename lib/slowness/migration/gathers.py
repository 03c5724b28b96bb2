"""Common-image gathers by offset: where they are kept, their bins and their mute."""

from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from slowness._runtime.types import Floats, Ints
from slowness.grid import Grid, section_coordinates
from slowness.migration.conditioning import Mute
from slowness.migration.domain import ramp
from slowness.migration.kirchhoff import KirchhoffOperator, spacings
from slowness.survey import Traces

if TYPE_CHECKING:
    import xarray as xr

_MOST_GATHERS, _FEWEST_BINS, _MOST_BINS = 128, 8, 24
_MUTED, _WHOLE = 1 / 1.5, 1 / 1.3  # one over the stretch of a level reflector


@dataclass(frozen=True, eq=False)
class Binning:
    """The `columns` of the image that have a gather, each trace's bin, and each bin's offset."""

    columns: Ints
    bins: Ints
    offsets: Floats

    @classmethod
    def of(cls, traces: Traces, grid: Grid) -> "Binning":
        offsets, midpoints = 2 * traces.half_offsets, traces.midpoints
        ends = np.abs(grid.x[:, None] - [midpoints.min(), midpoints.max()]).argmin(axis=0)
        columns = np.arange(ends[0], ends[1] + 1, ceil((np.ptp(ends) + 1) / _MOST_GATHERS))
        # At a stretch of 1.5 the offset is about twice the depth. Longer ones share the last bin.
        longest = min(offsets.max(), max(2.5 * grid.nz * grid.dz, np.median(offsets)))
        span, (shot, receiver) = longest - offsets.min(), spacings(traces)
        width = max(span / _MOST_BINS, grid.dx)
        # A bin that is this wide has midpoints all along the line, and so is not aliased.
        is_split = 0.25 < np.mean(np.subtract(*traces._ends())[:, 0] > 0) < 0.75
        if (full := shot if is_split else 2 * shot) <= span / _FEWEST_BINS:
            width = full * ceil(width / full - 1e-6)
        else:
            width = max(width, span / _FEWEST_BINS)
        if np.isfinite(receiver):
            width = receiver * ceil(width / receiver - 1e-6)
        place = (offsets - offsets.min() + min(receiver, width) / 4) // width
        bins = np.unique(np.minimum(place, _MOST_BINS), return_inverse=True)[1]
        return cls(columns, bins, np.bincount(bins, offsets) / np.bincount(bins))


def labelled(
    sums: Floats, binning: Binning, traces: Traces, operator: KirchhoffOperator, mute: Mute | None
) -> "xr.DataArray":
    """The `sums`, muted wherever a level reflector would be stretched, or was not recorded."""
    import xarray as xr

    grid, columns, midpoints = operator.grid, binning.columns, traces.midpoints
    x, each, shot = grid.x[columns], np.arange(len(columns)), spacings(traces)[0]
    bins = [np.flatnonzero(binning.bins == k) for k in range(len(binning.offsets))]
    rows = np.column_stack([_nearest(own, midpoints, x) for own in bins])
    farthest = max(shot if np.isfinite(shot) else 0, 2 * grid.dx)
    recorded = (np.abs(midpoints[rows] - x[:, None]) <= farthest)[..., None]
    at = np.repeat(columns, len(bins))
    times = np.add(*(operator._times(rows.ravel(), end, at, slice(None)) for end in (0, 1)))
    unmuted = 1 if mute is None else mute.weights(rows.ravel(), times).reshape(sums.shape)
    times = times.reshape(sums.shape)
    slope = np.gradient(times, grid.dz, axis=2)
    obliquity = operator._domain.model.velocity[:, columns].T[:, None] / 2 * slope
    # Beyond an offset that is stretched, the first arrival has come some other way.
    obliquity = recorded * np.minimum.accumulate(np.where(recorded, obliquity, 1), axis=1)
    gathers = sums * unmuted * ramp((obliquity - _MUTED) / (_WHOLE - _MUTED))

    near = recorded[..., 0].argmax(axis=1)
    surface = np.add(*traces._ends())[rows[each, near], 1] / 2
    # A small change of ln v moves an event by T / (∂T/∂z), which is z + h²/z if v is constant.
    moves = times / np.where(obliquity > _MUTED, slope, np.nan)
    squares = (grid.z - surface[:, None, None]) * (moves - moves[each, near, None])
    squares += traces.half_offsets[rows[each, near], None, None] ** 2
    coordinates = {
        "x": ("x", x, {"units": "m"}),
        "offset": ("offset", binning.offsets, {"units": "m"}),
        "z": section_coordinates(grid)["z"],
        "surface": ("x", surface, {"units": "m"}),
        "half_offset": (("x", "offset", "z"), np.sqrt(np.maximum(squares, 0)), {"units": "m"}),
    }
    gathers /= np.abs(gathers).max() or 1
    return xr.DataArray(gathers, coordinates, ("x", "offset", "z"), "gathers", {"units": "1"})


def _nearest(rows: Ints, midpoints: Floats, x: Floats) -> Ints:
    """Of the traces in `rows`, the one whose midpoint is nearest to each `x`."""
    rows = rows[np.argsort(midpoints[rows], kind="stable")]
    return rows[np.searchsorted((midpoints[rows[1:]] + midpoints[rows[:-1]]) / 2, x)]
