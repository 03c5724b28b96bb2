"""Migrated images, common-image gathers and residual moveout.

Each function takes one result, or several by title, which it draws in rows on the same axes.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from slowness._runtime.errors import InputError
from slowness.migration import MigrationResult
from slowness.plot.style import WIDTH, panel_grid, styled

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["gathers", "image", "moveout"]

Results = MigrationResult | Mapping[str, MigrationResult]
_CLIP = 99.5  # the percentile of the amplitudes at which the grey scale ends
_GATHERS, _GAP = 8, 0.12  # shown by default, and the space between them in their own widths
_LEAST_LIVE = 0.15  # of the samples that the best offset has unmuted
_TALLEST_ROW, _TALLEST_PAGE = 3.4, 9.0  # inches


@styled
def image(results: Results) -> Figure:
    """Draw migrated images at true aspect, with positive amplitudes in black.

    Parameters
    ----------
    results : MigrationResult or mapping of str to MigrationResult
        From `slowness.migration.migrate`. Each is clipped at its own 99.5th percentile.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each result.
    """
    drawing, rows = _sections(results)
    for panel, result in rows:
        draw_image(panel, result.image, result.grid.extent)
    return drawing


@styled
def gathers(
    results: "MigrationResult | Mapping[str, MigrationResult | xr.DataArray]",
    positions: Sequence[float] | None = None,
) -> Figure:
    """Draw common-image gathers side by side, with the offset increasing to the right in each.

    Parameters
    ----------
    results : MigrationResult or mapping of str to MigrationResult
        From `slowness.migration.migrate`. The ``gathers`` of a ``result.nc`` may stand for one.
    positions : sequence of float, optional
        The x in m of the gathers, of which the nearest are shown. By default eight, evenly spaced.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each result.

    Raises
    ------
    InputError
        If `positions` is empty.
    """
    named = results if isinstance(results, Mapping) else {"": results}
    arrays = [own.gathers if isinstance(own, MigrationResult) else own for own in named.values()]
    arrays = [own.rename(gather_x="x") if "gather_x" in own.dims else own for own in arrays]
    # The longest offsets are muted at nearly every depth.
    live = (arrays[0] != 0).mean(("x", "z")).to_numpy()
    longest = arrays[0].offset[np.flatnonzero(live >= _LEAST_LIVE * live.max())[-1]].item()
    arrays = [own.isel(offset=own.offset.to_numpy() <= longest) for own in arrays]
    x, offsets = arrays[0].x.to_numpy(), arrays[0].offset.to_numpy()
    wanted = np.linspace(x[0], x[-1], _GATHERS + 2)[1:-1] if positions is None else positions
    if not len(wanted):
        raise InputError("positions must hold the x of one gather or more")
    places = np.unique(x[np.abs(x[:, None] - np.asarray(wanted)).argmin(axis=0)])
    label = f"x (m) of each gather, whose offsets run from {offsets[0]:.0f} to {offsets[-1]:.0f} m"
    height = min(_TALLEST_ROW, _TALLEST_PAGE / len(named), 4.4 / np.sqrt(len(named) + 1))
    drawing, axes = panel_grid(named, label, "depth (m)", height, 0.4, 1, "xy")
    for panel, array in zip(axes.flat, arrays, strict=True):
        shown = array.sel(x=places, method="nearest").transpose("x", "z", "offset").to_numpy()
        z, clip = array.z.to_numpy(), _clip(shown)
        depths = z[-1] + (z[1] - z[0]) / 2, z[0] - (z[1] - z[0]) / 2
        for k, gather in enumerate(shown):
            draw_image(panel, gather, (k - (1 - _GAP) / 2, k + (1 - _GAP) / 2, *depths), clip)
        panel.set_xticks(range(len(places)), [f"{place:.0f}" for place in places])
        panel.set(xlim=(-0.5, len(places) - 0.5), aspect="auto")
    bottom, top = (
        max(own.z.max().item() for own in arrays),
        min(own.z.min().item() for own in arrays),
    )
    axes[0, 0].set_ylim(bottom, top)
    return drawing


@styled
def moveout(results: Results) -> Figure:
    """Draw each event of the gathers over the image, coloured by its residual moveout.

    Parameters
    ----------
    results : MigrationResult or mapping of str to MigrationResult
        From `slowness.migration.migrate`. The area of a dot goes with the event's weight.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each result, and one colour bar for γ − 1 in per cent.
    """
    drawing, rows = _sections(results, 0.6)
    reach = 100 * np.nanmax([0.05, *(1.5 * result.residual_moveout for _, result in rows)])
    for panel, result in rows:
        draw_image(panel, result.image, result.grid.extent).set_alpha(0.35)
        picks = result.moveout.picks.sort_values("weight")
        areas, errors = 30 * np.sqrt(picks.weight / picks.weight.max()), 100 * (picks.gamma - 1)
        colours = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach, "edgecolors": "0.3"}
        dots = panel.scatter(picks.x, picks.z, areas, errors, linewidths=0.2, **colours)
    label = "γ − 1 (%): negative where the model is too slow"
    place: dict[str, Any] = {"location": "bottom", "shrink": 0.5, "aspect": 35, "pad": 0.02}
    drawing.colorbar(dots, ax=[panel for panel, _ in rows], label=label, extend="both", **place)
    return drawing


def _sections(results: Results, margin: float = 0.0) -> tuple[Figure, list[Any]]:
    """A panel beside each result, all over the extent that holds every one."""
    named = results if isinstance(results, Mapping) else {"": results}
    extents = np.array([result.grid.extent for result in named.values()])
    (left, _, _, top), (_, right, bottom, _) = extents.min(axis=0), extents.max(axis=0)
    height = min((WIDTH - 0.7) * (bottom - top) / (right - left), _TALLEST_ROW)
    height = min(height + 0.3 * any(named), _TALLEST_PAGE / len(named))
    drawing, axes = panel_grid(named, "x (m)", "depth (m)", height, 0.55 + margin, 1, "xy")
    axes[0, 0].set(xlim=(left, right), ylim=(bottom, top))
    return drawing, list(zip(axes.flat, named.values(), strict=True))


def _clip(values: Any) -> float:
    return float(np.percentile(np.abs(values), _CLIP)) or 1.0


def draw_image(panel: Any, values: Any, extent: Sequence[float], clip: float | None = None) -> Any:
    clip = clip or _clip(values)
    style = {"vmin": -clip, "vmax": clip, "interpolation": "bilinear"}
    return panel.imshow(values, "gray_r", extent=extent, **style)
