"""Figures of experiments in which the true model is known."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from slowness._types import Floats
from slowness.crosswell.thesis import Run, Verdict
from slowness.plot.curves import Trial, draw_sweeps, lines, log_axis
from slowness.plot.maps import Scale, draw_section, sections
from slowness.plot.style import COLORS, figure, styled


def _names(runs: Sequence[Run]) -> list[str]:
    """For each run, the settings in which it differs from the others."""
    phrases = {
        "noise_percent": lambda value: f"noise {value:g}%",
        "operator": str,
        "average_rows": lambda value: "rows averaged" if value else "not averaged",
        "least_angle": lambda value: f"above {value:g}°" if value else "all rays",
    }
    varied = [key for key in phrases if len({run.settings[key] for run in runs}) > 1]
    return ["\n".join(phrases[key](run.settings[key]) for key in varied) for run in runs]


def _velocity(slowness: Floats) -> Floats:
    # A wild estimate may have cells of negative slowness: show them as very fast.
    return 1 / np.maximum(slowness, 1e-9)


def _trial(run: Run, iteration: int) -> Trial:
    step = run.tomogram.iterations[iteration]
    sweep = step.sweep
    rungs = np.searchsorted(run._ladder, sweep.lambdas) + 1
    model_errors = np.array([100 * run.earth.error(model) for model in sweep.models])
    data_errors = 100 * sweep.residual_norms / np.linalg.norm(run.tomogram.picks.times)
    return Trial(sweep, step.chosen, rungs, model_errors, data_errors)


def sweep_curves(rows: Mapping[str, Sequence[Run]]) -> Figure:
    """The sweeps of linear runs, with sin Θ on logarithmic axes. Dots mark the choice."""
    trials = {
        title: {name: _trial(run, 0) for name, run in zip(_names(runs), runs, strict=True)}
        for title, runs in rows.items()
    }
    return draw_sweeps(trials, "log")


def iteration_curves(runs: Sequence[Run], titles: Sequence[str] | None = None) -> Figure:
    """The sweeps of each run's first, middle and last iterations."""

    def stages(run: Run) -> dict[str, Trial]:
        middle = (len(run.tomogram.iterations) - 1) // 2
        picked = {
            "first iteration": 0,
            "middle iteration": middle or -1,
            "last iteration": -1,
        }
        return {name: _trial(run, iteration) for name, iteration in picked.items()}

    rows = dict(zip(titles or _names(runs), map(stages, runs), strict=True))
    return draw_sweeps(rows, runs[0].settings["axes"])


def tomograms(rows: Mapping[str, Sequence[Run]]) -> Figure:
    """Rows of velocity models, each starting with the truth, on the truth's colour scale."""
    panels = {}
    for title, runs in rows.items():
        models = (_velocity(run.tomogram.slowness) for run in runs)
        panels[title] = {"truth": runs[0].earth.velocity}
        panels[title] |= dict(zip(_names(runs), models, strict=True))
    earth = next(iter(rows.values()))[0].earth
    return sections(earth.grid, panels, Scale.velocity(earth.velocity))


def criteria(*columns: Sequence[Verdict]) -> Figure:
    """For each run, its true error R and each criterion's P, then the models they give.

    Within a row, R and P are divided by the same number: the 99th percentile of R's size.
    """
    runs, panels = [verdict.run for verdict in columns[0]], {}
    for name, run, verdicts in zip(_names(runs), runs, zip(*columns, strict=True), strict=True):
        error = run.earth.slowness - run.tomogram.slowness
        unit = np.percentile(np.abs(error), 99)
        maps = {"true error R": error / unit}
        maps |= {f"P, {each.criterion}": each.filtered.image / unit for each in verdicts}
        models = {"estimate": _velocity(run.tomogram.slowness)}
        models |= {f"after {each.criterion}": _velocity(each.slowness) for each in verdicts}
        panels[name] = maps | models
    scales = dict.fromkeys(maps, Scale.about_zero("relative slowness error", 1))
    scales |= dict.fromkeys(models, Scale.velocity(runs[0].earth.velocity))
    return sections(runs[0].earth.grid, panels, scales)


def eigenimage_ratios(groups: Mapping[str, Sequence[Verdict]]) -> Figure:
    """The first ratios σₖ/σₖ₊₁ of each pseudo-null matrix, and the threshold of 3."""
    panels: dict[str, Any] = {}
    for title, verdicts in groups.items():
        names = _names([verdict.run for verdict in verdicts])
        panels[title] = {
            name.replace("\n", ", "): (np.arange(1, 8), verdict.filtered.ratios[:7])
            for name, verdict in zip(names, verdicts, strict=True)
        }
    return lines(panels, "k", "σₖ / σₖ₊₁", log=True, level=3)


@styled
def trade_off(run: Run, rung: int) -> Figure:
    """One rung of a linear run: its place on the L-curve, its errors and its model."""
    trial = _trial(run, 0)
    index, sweep = int(np.searchsorted(trial.rungs, rung)), trial.sweep
    drawing, ((curve, errors, model),) = figure(1, 3, height=3.0, width_ratios=[3, 3, 2])
    curve.loglog(sweep.residual_norms, sweep.model_norms, ".-")
    curve.plot(sweep.residual_norms[index], sweep.model_norms[index], "ko", ms=7)
    curve.set(xlabel="‖d − G m‖ (s)", ylabel="‖D m‖", title="L-curve")
    for name, values in (("model", trial.model_errors), ("data", trial.data_errors)):
        errors.semilogy(trial.rungs, values, ".-", label=name)
        errors.plot(rung, values[index], "ko", ms=7)
    errors.set(xlabel="rung of λ", ylabel="error (%)", xticks=[1, 5, 10, 15, 20])
    errors.legend()
    for axis in (curve.xaxis, curve.yaxis, errors.yaxis):
        log_axis(axis)
    scale = Scale.velocity(run.earth.velocity)
    image = draw_section(model, run.earth.grid, _velocity(sweep.models[index]), scale)
    model.set(xlabel="x (m)", ylabel="depth (m)")
    drawing.colorbar(image, label=scale.label)
    return drawing


@styled
def blind_scores(tests: Mapping[str, pd.DataFrame]) -> Figure:
    """For each `blind_test`, every seed's model errors, joined by a line."""
    cases = [
        (f"{title}: {name}", name, rows)
        for title, test in tests.items()
        for name, rows in test.groupby("criterion")
    ]
    drawing, (axes,) = figure(1, len(cases), height=3.0, sharey=True)
    for (title, name, rows), panel in zip(cases, axes, strict=True):
        errors = rows[["estimate", "improved", "plain"]].to_numpy()
        panel.plot(errors.T, "o-", color=COLORS[0], alpha=0.35, linewidth=0.7)
        panel.plot(errors.mean(axis=0), "o-", color=COLORS[1], ms=6, label="mean")
        panel.set(title=title, xlim=(-0.4, 2.4))
        panel.set_xticks(range(3), ["estimate", f"after\n{name}", "plain,\nsame λ"])
    axes[0].set(ylabel="model error (%)", yscale="log")
    log_axis(axes[0].yaxis)
    axes[0].legend(loc="upper left")
    return drawing
