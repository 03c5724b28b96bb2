"""Grids of vertical sections."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from slowness.grid import Grid
from slowness.plot.style import WIDTH, blank, styled

# In inches. Panels of fixed aspect are placed by hand, which is exact and quick.
_TALLEST_PANEL, _TALLEST_PAGE, _GAP, _BELOW, _BAR = 3.6, 9.6, 0.22, 1.0, 0.1


@dataclass(frozen=True)
class Scale:
    """A colour scale: its `label`, its range, and the `unit` that values are divided by."""

    label: str
    low: float
    high: float
    colors: str = "viridis"
    unit: float = 1.0

    @classmethod
    def velocity(cls, values: ArrayLike) -> "Scale":
        """The range of `values` (m/s), shown in km/s, or in m/ns for radar."""
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        name, unit = ("m/ns", 1e9) if low > 1e6 else ("km/s", 1e3)
        margin = max(0.05 * (high - low), 1e-3 * high)
        return cls(f"velocity ({name})", (low - margin) / unit, (high + margin) / unit, unit=unit)

    @classmethod
    def about_zero(cls, label: str, reach: float) -> "Scale":
        """A diverging scale from −`reach` to `reach`."""
        return cls(label, -reach, reach, "RdBu_r")


def draw_section(axes: Any, grid: Grid, values: ArrayLike, scale: Scale) -> Any:
    """One section at true aspect, with depth down."""
    axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=2))
    shown = np.asarray(values, dtype=float).reshape(grid.shape) / scale.unit
    return axes.imshow(shown, scale.colors, vmin=scale.low, vmax=scale.high, extent=grid.extent)


@styled
def sections(grid: Grid, panels: Mapping[str, Any], scale: Scale | Mapping[str, Scale]) -> Figure:
    """Sections side by side.

    `panels` maps titles to ``[z, x]`` arrays for one row, or maps the name of each row to
    such a mapping. `scale` is one `Scale` for all, or one for each title. Neighbours with equal
    scales share a colour bar.
    """
    nested = isinstance(next(iter(panels.values())), Mapping)
    rows = panels if nested else {"": panels}
    titles = list(next(iter(rows.values())))
    scales = [scale if isinstance(scale, Scale) else scale[title] for title in titles]
    left, right, bottom, top = grid.extent
    aspect = (bottom - top) / (right - left)
    margin = 0.62 + 0.16 * max(len(name.splitlines()) for name in rows)
    above = 0.14 + 0.16 * max(len(title.splitlines()) for title in titles)
    widest = (WIDTH - margin) / len(titles) - _GAP
    high = min(widest * aspect, _TALLEST_PANEL, _TALLEST_PAGE / len(rows))
    wide, pitch = high / aspect, max(high / aspect, min(widest, 1.2)) + _GAP
    size = margin + len(titles) * pitch, _BELOW + len(rows) * (high + _GAP) - _GAP + above
    drawing = blank(*size)

    def place(x: float, y: float, width: float, height: float) -> Any:
        return drawing.add_axes((x / size[0], y / size[1], width / size[0], height / size[1]))

    images = {}
    for down, (name, row) in enumerate(rows.items()):
        up = len(rows) - 1 - down
        for k, (values, own) in enumerate(zip(row.values(), scales, strict=True)):
            panel = place(margin + k * pitch, _BELOW + up * (high + _GAP), wide, high)
            images[own] = draw_section(panel, grid, values, own)
            panel.tick_params(labelleft=k == 0, labelbottom=up == 0)
            panel.set_xlabel("" if up else "x (m)")
            panel.set_ylabel("" if k else f"{name}\ndepth (m)".strip())
            panel.set_title("" if down else titles[k], parse_math=False, y=1)
    for own, neighbours in groupby(enumerate(scales), key=lambda item: item[1]):
        columns = [k for k, _ in neighbours]
        span = (columns[-1] - columns[0]) * pitch + wide
        length = min(max(span, pitch - _GAP), 3.5)
        bar_axes = place(margin + columns[0] * pitch + (span - length) / 2, 0.42, length, _BAR)
        bar = drawing.colorbar(images[own], bar_axes, orientation="horizontal", label=own.label)
        bar.locator = MaxNLocator(2 + round(length), steps=[1, 2, 5, 10])
    return drawing
