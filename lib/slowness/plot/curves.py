"""Curves, above all those that help to choose λ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from slowness._types import Floats, Ints
from slowness.inverse import Sweep, curve_shape, sin_theta
from slowness.plot.style import figure, styled


def log_axis(axis: Any) -> None:
    """Label a logarithmic axis sparsely, in plain numbers, however short its range."""
    low, high = sorted(axis.get_view_interval())
    if high < 4 * low:
        axis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    elif high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 12 * low else (1, 3)))
    else:
        axis.set_major_locator(LogLocator(numticks=4))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _short(value)))
    axis.set_minor_formatter(NullFormatter())
    axis.set_minor_locator(LogLocator(subs=()))


def _short(value: float) -> str:
    if 1e-3 <= value < 1e4:
        return f"{value:.4g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    return f"{mantissa.removesuffix('.0')}e{int(exponent)}"


@styled
def lines(
    panels: Mapping[str, Mapping[str, tuple[ArrayLike, ArrayLike]]],
    xlabel: str,
    ylabel: str,
    *,
    log: bool = False,
    level: float | None = None,
) -> Figure:
    """Panels of named (x, y) curves on one scale, with a dashed line at `level`."""
    columns = min(len(panels), 4)
    rows = -(-len(panels) // columns)
    drawing, axes = figure(rows, columns, height=0.6 + 2.1 * rows, sharey=True)
    named = [""]  # a legend serves until the names change
    for (title, curves), panel in zip(panels.items(), axes.flat, strict=False):
        for name, (x, y) in curves.items():
            panel.plot(x, y, marker="o" if np.size(x) <= 30 else None, label=name)
        if level is not None:
            panel.axhline(level, color="0.4", linestyle="--", linewidth=0.8)
        panel.set(title=title, xlabel=xlabel, yscale="log" if log else "linear")
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        if list(curves) != named:
            named = list(curves)
            if any(named):
                panel.legend()
    for panel in axes[:, 0]:
        panel.set_ylabel(ylabel)
        if log:
            log_axis(panel.yaxis)
    for panel in axes.flat[len(panels) :]:
        panel.set_visible(False)
    return drawing


@dataclass(frozen=True, eq=False)
class Trial:
    """A sweep with what `draw_sweeps` shows beside it. Errors are in per cent."""

    sweep: Sweep
    chosen: int
    rungs: Ints
    model_errors: Floats
    data_errors: Floats


@styled
def draw_sweeps(rows: Mapping[str, Mapping[str, Trial]], axes_kind: str) -> Figure:
    """For each row: both errors, the L-curve, sin Θ, and GCV where the solver gives it."""
    trials = [trial for row in rows.values() for trial in row.values()]
    with_gcv = any(trial.sweep.degrees_of_freedom is not None for trial in trials)
    titles = ["model error (%)", "data error (%)", "L-curve: ‖D m‖", "sin Θ", "GCV (s²)"]
    drawing, axes = figure(len(rows), 4 + with_gcv, height=0.9 + 1.45 * len(rows))
    for (name, row), panels in zip(rows.items(), axes, strict=True):
        for label, trial in row.items():
            sweep, rungs = trial.sweep, trial.rungs
            curves = [
                (rungs, trial.model_errors),
                (rungs, trial.data_errors),
                (
                    sweep.residual_norms,
                    np.maximum(sweep.model_norms, 1e-8 * sweep.model_norms[0]),
                ),
                (rungs, sin_theta(sweep, axes_kind)),
            ]
            if sweep.degrees_of_freedom is not None:
                curves.append((rungs, sweep.gcv))
            for panel, (x, y) in zip(panels, curves, strict=False):
                (line,) = panel.plot(x, y, label=label)
                panel.plot(x[trial.chosen], y[trial.chosen], "o", color=line.get_color(), ms=5)
        panels[0].set_ylabel(name)
        panels[2].set_xscale("log")
        panels[3].set_ylim(-0.05, 1.05)
        log_axis(panels[2].xaxis)
        for column, panel in enumerate(panels):
            panel.set_visible(bool(panel.lines))
            if column != 2:
                panel.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
            if column != 3 and panel.lines:
                panel.set_yscale("log")
                log_axis(panel.yaxis)
    for column, title in enumerate(titles[: axes.shape[1]]):
        shown = [panel for panel in axes[:, column] if panel.lines]
        shown[0].set_title(title)
        shown[-1].set_xlabel("‖d − G m‖ (s)" if column == 2 else "rung of λ")
    fullest = max(axes[:, 0], key=lambda panel: len(panel.lines))
    drawing.legend(*fullest.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return drawing


@styled
def l_curves(examples: Sequence[Sweep], titles: Sequence[str]) -> Figure:
    """For each sweep, a row: its L-curve, sin Θ on logarithmic axes, and the change in it."""
    drawing, axes = figure(len(examples), 3, height=0.4 + 1.8 * len(examples))
    for sweep, title, (curve, sine, slope) in zip(examples, titles, axes, strict=True):
        sines, steps = sin_theta(sweep), np.arange(1, len(sweep.lambdas) + 1)
        curve.loglog(sweep.residual_norms, sweep.model_norms, "o-")
        curve.set(title=title, xlabel="‖d − G m‖ (s)", ylabel="‖D m‖")
        log_axis(curve.xaxis)
        log_axis(curve.yaxis)
        sine.plot(steps, sines, "o-")
        sine.set(title=f"shape {curve_shape(sines)}", ylabel="sin Θ", ylim=(-0.05, 1.05))
        slope.axhline(0, color="0.6", linewidth=0.6)
        slope.plot(steps[:-1], np.diff(sines), "o-")
        slope.set(ylabel="change in sin Θ", ylim=(-1, 1))
        for panel in (sine, slope):
            panel.set_xlabel("rung of λ")
            panel.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    return drawing
