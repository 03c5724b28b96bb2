"""The convergence, the models and the data fit of an inversion."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from slowness._runtime.types import Floats
from slowness.fwi import Comparison, FwiResult
from slowness.grid import Grid
from slowness.plot.curves import log_axis
from slowness.plot.fwi.fields import draw_gather, section_panels
from slowness.plot.maps import Scale, draw_section
from slowness.plot.style import COLORS, figure, styled
from slowness.plot.tables import Table, table
from slowness.survey.gathers import shot_rows

_NAMES = {"velocity": "P velocity", "vs": "S velocity", "density": "density"}


def band_table(inversion: FwiResult, truth: Floats, *, gradients: bool = True) -> Table:
    """Tabulate the iterations, misfits and model error of each frequency band.

    Parameters
    ----------
    inversion : fwi.FwiResult
        A finished run.
    truth : ndarray
        The true velocity in m/s, as ``[z, x]`` on the start's grid.
    gradients : bool, optional
        Whether to show how many gradients each band computed.

    Returns
    -------
    Table
        A row for each band. The misfits and the rms relative model error are in per cent.
    """
    bands = inversion.bands(truth).drop(columns=[] if gradients else "gradients")
    bands[["misfit_before", "misfit_after"]] *= 100
    shown = bands.rename(columns=lambda name: name.replace("_", " ")).rename_axis("band (Hz)")
    formats = {"band (Hz)": "g", "misfit before": ".2g", "misfit after": ".1g"}
    return table(shown.rename(columns={"error": "model error"}), formats | {"model error": ".1f"})


def result(inversion: FwiResult) -> Figure:
    """Draw the starting and the final model, with one colour scale for each property.

    Parameters
    ----------
    inversion : fwi.FwiResult
        A finished run.

    Returns
    -------
    matplotlib.figure.Figure
        Two sections of the velocity, and of any other property that was inverted.
    """
    start = inversion.problem.start
    left, right, bottom, top = start.grid.extent
    found = inversion.model.properties
    titles = [f"{_NAMES[name]}: {when}" for name in found for when in ("start", "result")]
    columns = 1 if right - left > 1.8 * (bottom - top) and len(found) == 1 else 2
    drawing, axes = section_panels(
        start.grid, titles if found.keys() - {"velocity"} else ["start", "result"], columns
    )
    for (name, final), pair in zip(found.items(), axes.reshape(-1, 2), strict=True):
        both = np.array([start.properties[name], final])
        scale = Scale.velocity(np.percentile(both[both > 0], [0.2, 99.8]))
        scale = replace(scale, label="density (g/cm³)") if name == "density" else scale
        images = [
            draw_section(panel, start.grid, v, scale) for panel, v in zip(pair, both, strict=True)
        ]
        drawing.colorbar(images[0], ax=pair, label=scale.label, shrink=0.5 + columns / 4, pad=0.015)
    return drawing


@styled
def convergence(inversions: Mapping[str, FwiResult]) -> Figure:
    """Draw the misfit against the number of gradients computed.

    Parameters
    ----------
    inversions : mapping of str to fwi.FwiResult
        Up to seven runs, by their label.

    Returns
    -------
    matplotlib.figure.Figure
        A colour for each run and a curve for each band, on a logarithmic axis.
    """
    drawing, ((panel,),) = figure(height=2.7)
    for (name, inversion), color in zip(inversions.items(), COLORS, strict=False):
        done = 0
        for band, rows in inversion.history.groupby("band"):
            x = done + rows.evaluations.to_numpy()
            panel.semilogy(x, rows.misfit, color=color, label=None if done else name)
            panel.annotate(f" {band:g} Hz", (x[0], rows.misfit.iloc[0]), color=color, size=7)
            done = x[-1]
    panel.set(xlabel="gradients computed", ylabel="misfit")
    panel.margins(y=0.12)
    log_axis(panel.yaxis)
    if len(inversions) > 1:
        drawing.legend(loc="outside upper center", ncols=len(inversions))
    return drawing


@styled
def profiles(grid: Grid, velocities: Mapping[str, Floats], x: float, z: float) -> Figure:
    """Draw a vertical and a horizontal profile through velocity models.

    Parameters
    ----------
    grid : Grid
        The cells of all the models.
    velocities : mapping of str to ndarray
        Up to eight by label, in m/s as ``[z, x]``. The first is the reference, in black.
    x, z : float
        In m. The nearest column and the nearest row are drawn.

    Returns
    -------
    matplotlib.figure.Figure
        The two profiles, in km/s.
    """
    drawing, ((down, along),) = figure(1, 2, height=3.4, width_ratios=[1, 2.3])
    column, row = np.abs(grid.x - x).argmin(), np.abs(grid.z - z).argmin()
    for (name, velocity), color in zip(velocities.items(), ["black", *COLORS], strict=False):
        width = 0.8 if color == "black" else 1.2
        down.plot(velocity[:, column] / 1e3, grid.z, color=color, linewidth=width, label=name)
        along.plot(grid.x, velocity[row] / 1e3, color=color, linewidth=width)
    down.set(title=f"x = {x:g} m", xlabel="velocity (km/s)", ylabel="depth (m)")
    down.set_ylim(grid.extent[2:])
    along.set(title=f"depth = {z:g} m", xlabel="x (m)", ylabel="velocity (km/s)")
    drawing.legend(loc="outside upper center", ncols=len(velocities))
    return drawing


@styled
def fit(comparisons: Mapping[str, Comparison]) -> Figure:
    """Draw the residuals, the wavelets and the time shifts of several models.

    Parameters
    ----------
    comparisons : mapping of str to fwi.Comparison
        By the name of the model, all of the same traces and band.

    Returns
    -------
    matplotlib.figure.Figure
        Above, the middle shot and each model's residual. Below, the wavelets of the last model,
        and a histogram of each model's time shifts, shaded where no cycle is skipped.
    """
    last = list(comparisons.values())[-1]
    observed, shots = last.observed, shot_rows(last.observed)
    rows = shots[len(shots) // 2]
    drawing, axes = figure(2, len(comparisons) + 1, height=5.4, height_ratios=[1.6, 1])
    recorded = observed.data[rows]
    level = float(np.percentile(np.abs(recorded), 99))
    shown = {"observed": recorded}
    for name, comparison in comparisons.items():
        shown[f"observed − {name}"] = recorded - comparison.predicted.data[rows]
    for (title, data), panel in zip(shown.items(), axes[0], strict=True):
        draw_gather(panel, data, [0.5, len(rows) + 0.5], observed.times, level)
        panel.set(title=title, xlabel="trace")
    axes[0, 0].set_ylabel("time (s)")
    for (name, comparison), panel in zip(comparisons.items(), axes[1, 1:], strict=True):
        shifts = comparison.time_shifts[np.isfinite(comparison.time_shifts)]
        panel.hist(np.clip(shifts, -1.5, 1.5), np.linspace(-1.55, 1.55, 18))
        panel.axvspan(-0.5, 0.5, color="0.92", zorder=0)
        panel.set(title=f"time shifts, {name}", xlabel="periods")
    for wavelet in last.wavelets[:: -(-len(last.wavelets) // 30)]:
        times = np.linspace(0, len(wavelet.samples) * wavelet.dt / 2, 400)
        values = wavelet.at(times) / np.abs(wavelet.samples).max()
        axes[1, 0].plot(observed.t0 + times, values, color=COLORS[0], alpha=0.4, linewidth=0.7)
    axes[1, 0].set(title="filtered wavelets", xlabel="time (s)")
    axes[1, 0].locator_params(nbins=4)
    return drawing
