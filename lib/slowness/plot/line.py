"""The stages of a line: their models, images, gathers and fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from slowness.plot import migration
from slowness.plot.curves import log_axis
from slowness.plot.maps import Scale, draw_section
from slowness.plot.migration import draw_image
from slowness.plot.style import WIDTH, figure, panel_grid, styled
from slowness.plot.tables import Table, table
from slowness.velocity import VelocityModel
from slowness.workflows import LineResult, LineStage

__all__ = ["convergence", "cost", "gathers", "model_and_image", "spectrum", "stage_table", "stages"]

_COLUMNS = {
    "error": "error (%)",
    "waveform_misfit": "misfit",
    "cycle_skipped": "cycle-skipped (%)",
    "residual_moveout": "residual moveout (%)",
    "semblance": "semblance",
}
_WORK = {
    "trend": ("n_spectra", "velocity spectra"),
    "first_breaks": ("n_rays", "rays"),
    "stereo": ("n_rays", "rays"),
    "fwi": ("n_simulations", "wave simulations"),
}
_TITLES = {"first_breaks": "first breaks", "stereo": "stereotomography", "fwi": "FWI"}


def _title(name: str) -> str:
    return _TITLES.get(name, name)


def _frame(result: LineResult, true: VelocityModel | None) -> tuple[Scale, dict[str, Any], float]:
    """The colour scale, the limits of the axes, and a section's height over its width."""
    model = result.model
    left, right, bottom, top = (true or model).grid.extent
    bottom = min(bottom, model.grid.extent[2])
    shown = (true or model).velocity[(true or model).grid.z <= bottom]
    scale = Scale.velocity(np.percentile(shown, [0, 99]))
    return scale, {"xlim": (left, right), "ylim": (bottom, top)}, (bottom - top) / (right - left)


def _colour_bar(drawing: Figure, drawn: Any, scale: Scale, panels: Any) -> None:
    place: dict[str, Any] = {"location": "bottom", "shrink": 0.5, "aspect": 35, "pad": 0.02}
    drawing.colorbar(drawn, ax=panels, label=scale.label, extend="max", **place)


def stage_table(
    result: LineResult,
    true: VelocityModel | None = None,
    depth: float = np.inf,
    *,
    work: bool = False,
) -> Table:
    """Tabulate how well the model of each stage fits the data and flattens the gathers.

    Parameters
    ----------
    result : workflows.LineResult
        Of any number of stages.
    true : VelocityModel, optional
        The earth, for a column of errors.
    depth : float, optional
        The z in m above which they are measured.
    work : bool, optional
        Whether to add a column that counts what each stage computed, to one digit.

    Returns
    -------
    Table
        The rows of `slowness.workflows.LineResult.table` that have a model, without the times.
    """
    rows = result.table(true, depth).loc[list(result.models)].rename(_title)
    rows[["cycle_skipped", "residual_moveout"]] *= 100
    shown = rows[[name for name in _COLUMNS if name in rows]].rename(columns=_COLUMNS)
    formats = dict.fromkeys(shown, ".0f") | {"misfit": ".1g", "semblance": ".1f"}
    shown["cycle-skipped (%)"] = 5 * (shown["cycle-skipped (%)"] / 5).round()
    if work:
        shown["work"] = [_work(result.stages[name]) for name in result.models]
    return table(shown, formats)


def _work(stage: LineStage) -> str:
    key, unit = _WORK[stage.name]
    return f"{float(f'{stage.summary[key]:.0e}'):,.0f} {unit}"


@styled
def cost(result: LineResult) -> Figure:
    """Draw the time that each stage took.

    Parameters
    ----------
    result : workflows.LineResult
        Of any number of stages.

    Returns
    -------
    matplotlib.figure.Figure
        A bar for each stage.
    """
    seconds = result.table().seconds.rename(_title)
    drawing, axes = figure(height=2.2)
    panel = axes[0, 0]
    panel.bar_label(panel.barh(seconds.index, seconds), fmt="%.0f s", padding=3)
    panel.set(xlabel="time (s)", xlim=(0, 1.12 * seconds.max()))
    panel.invert_yaxis()
    return drawing


@styled
def model_and_image(result: LineResult, true: VelocityModel | None = None) -> Figure:
    """Draw the last model above the last image.

    Parameters
    ----------
    result : workflows.LineResult
        Of any number of stages.
    true : VelocityModel, optional
        The earth, which is then drawn first, and sets the limits and the colours.

    Returns
    -------
    matplotlib.figure.Figure
        Sections at true aspect.
    """
    scale, limits, aspect = _frame(result, true)
    models = ({"true velocity": true} if true else {}) | {"estimated velocity": result.model}
    height = min((WIDTH - 0.7) * aspect, 2.9) + 0.3
    drawing, axes = panel_grid([*models, "image"], "x (m)", "depth (m)", height, 1.0, 1, "xy")
    for panel, model in zip(axes.flat, models.values(), strict=False):
        drawn = draw_section(panel, model.grid, model.velocity, scale)
    draw_image(axes[-1, 0], result.image, result.model.grid.extent)
    axes[0, 0].set(**limits)
    _colour_bar(drawing, drawn, scale, axes)
    return drawing


@styled
def stages(
    result: LineResult, true: VelocityModel | None = None, names: Sequence[str] | None = None
) -> Figure:
    """Draw each stage's model beside the Kirchhoff image that it gives.

    Parameters
    ----------
    result : workflows.LineResult
        Of any number of stages.
    true : VelocityModel, optional
        The earth, which sets the limits and the colours.
    names : sequence of str, optional
        The stages to show; by default all that make a model.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each stage.
    """
    scale, limits, aspect = _frame(result, true)
    models = {name: result.models[name] for name in names or result.models}
    titles = [f"{_title(name)}: {kind}" for name in models for kind in ("velocity", "image")]
    height = min((WIDTH - 0.8) / 2 * aspect, 1.9) + 0.32
    drawing, axes = panel_grid(titles, "x (m)", "depth (m)", height, 1.0, 2, "xy")
    for (left, right), (name, model) in zip(axes, models.items(), strict=True):
        drawn = draw_section(left, model.grid, model.velocity, scale)
        draw_image(right, result.stages[name].data.image, model.grid.extent)
    axes[0, 0].set(**limits)
    _colour_bar(drawing, drawn, scale, axes)
    return drawing


@styled
def gathers(result: LineResult) -> Figure:
    """Draw common-image gathers in each stage's model.

    Parameters
    ----------
    result : workflows.LineResult
        Of any number of stages.

    Returns
    -------
    matplotlib.figure.Figure
        A row for each stage, as `slowness.plot.migration.gathers` draws them.
    """
    return migration.gathers(
        {_title(name): result.stages[name].data.gathers for name in result.models}
    )


@styled
def spectrum(stage: LineStage) -> Figure:
    """Draw the mean velocity spectrum of a line with its rms velocity, and the trend in depth.

    Parameters
    ----------
    stage : workflows.LineStage
        From `slowness.workflows.Line.trend`.

    Returns
    -------
    matplotlib.figure.Figure
        Two panels.
    """
    data = stage.data
    drawing, axes = figure(1, 2, height=3.3, width_ratios=(1.6, 1))
    left, right = axes[0]
    drawn = left.pcolormesh(data.trial_velocity, data.time, data.spectrum, rasterized=True)
    left.plot(data.rms_velocity, data.time, "w")
    left.set(xlabel="rms velocity (m/s)", ylabel="time (s)", ylim=(data.time.max(), 0))
    drawing.colorbar(drawn, ax=left, label="mean semblance")
    right.plot(data.velocity[:, 0], data.z)
    right.set(
        xlabel="interval velocity (m/s)", ylabel="depth (m)", ylim=(data.z.max(), data.z.min())
    )
    return drawing


@styled
def convergence(stage: LineStage) -> Figure:
    """Draw the misfit of a line's waveform inversion, band by band and pass by pass.

    Parameters
    ----------
    stage : workflows.LineStage
        From `slowness.workflows.Line.fwi`.

    Returns
    -------
    matplotlib.figure.Figure
        One panel, with a colour for each band.
    """
    history = stage.data[["pass", "band", "misfit"]].to_dataframe()
    drawing, axes = figure(height=2.8)
    panel = axes[0, 0]
    for band, own in history.groupby("band"):
        panel.semilogy(own.misfit.reindex(history.index), label=f"to {band:g} Hz")
    for first in history.index[history["pass"].diff() > 0]:
        panel.axvline(first - 0.5, color="0.6", linewidth=0.8)
    log_axis(panel.yaxis)
    panel.set(xlabel="iteration", ylabel="relative misfit")
    panel.legend(ncols=history.band.nunique(), loc="lower center", bbox_to_anchor=(0.5, 1))
    return drawing
