"""Grids of vertical sections."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from slowness.grid import Grid
from slowness.plot.style import WIDTH, figure, styled

_TALLEST_PANEL, _TALLEST_PAGE = 3.6, 9.6  # inches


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
    such a mapping. `scale` is one `Scale` for all, or one for each title. Columns with equal
    scales share a colour bar.
    """
    nested = isinstance(next(iter(panels.values())), Mapping)
    rows = panels if nested else {"": panels}
    titles = list(next(iter(rows.values())))
    scales = [scale if isinstance(scale, Scale) else scale[title] for title in titles]
    left, right, bottom, top = grid.extent
    aspect = (bottom - top) / (right - left)
    across = (WIDTH - 0.9) / len(titles) - 0.14
    down = min(across * aspect, _TALLEST_PANEL, _TALLEST_PAGE / len(rows))
    drawing, axes = figure(len(rows), len(titles), height=len(rows) * (down + 0.12) + 1.25)
    drawing.set_figwidth(max(0.9 + len(titles) * (down / aspect + 0.14), 2.4))
    images = {}
    for (name, row), row_axes in zip(rows.items(), axes, strict=True):
        for values, own, panel in zip(row.values(), scales, row_axes, strict=True):
            images[own] = draw_section(panel, grid, values, own)
            panel.set(xlabel="x (m)", ylabel=f"{name}\ndepth (m)".strip())
            panel.label_outer()
    for title, panel in zip(titles, axes[0], strict=True):
        panel.set_title(title, parse_math=False)
    for own, image in images.items():
        under = axes[:, [other == own for other in scales]]
        length = min(under.shape[1], 3)
        bar = drawing.colorbar(
            image, ax=under, location="bottom", label=own.label, pad=0.02 / len(rows),
            shrink=0.9 * length / under.shape[1], aspect=length * down / aspect / 0.13,
        )  # fmt: skip
        bar.locator = MaxNLocator(2 + length, steps=[1, 2, 5, 10])
    return drawing
