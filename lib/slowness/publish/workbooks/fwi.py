"""The FWI workbook's input and output."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from slowness import fwi
from slowness._runtime.errors import InputError
from slowness._runtime.notices import notify, relayed
from slowness.fwi.checks import check_problem
from slowness.fwi.conditioning import conditioned_problem
from slowness.fwi.resume import Progress
from slowness.io import read_traces, write_traces
from slowness.models.fwi_example import BACKGROUND, example
from slowness.publish.workbooks.job import Job, cost_notice, with_warnings
from slowness.publish.workbooks.model_file import named_model
from slowness.survey.gathers import is_surface, shot_rows


@dataclass(frozen=True, eq=False)
class FwiJob(Job):
    """The checked input of ``slowness run fwi``. Make one with `load`.

    Parameters
    ----------
    problem : fwi.Problem
        What `fwi.invert` makes of the files' traces, the start and the options.
    checkpoint : str or None
        The file in which the inversion's progress is kept.
    """

    _EXAMPLE = "example.sgy"
    _PATHS = ("start",)
    _PROGRESS: ClassVar[Mapping[str, str]] = {"checkpoint": "checkpoint.npz"}
    _DISTRIBUTES = True

    problem: fwi.Problem
    checkpoint: str | None

    @classmethod
    def load(
        cls,
        files: Sequence[str],
        *,
        start: str | float | None = None,
        max_frequency: float | None = None,
        min_frequency: float | None = None,
        min_velocity: float | None = None,
        max_velocity: float | None = None,
        depth: float | None = None,
        fixed_above: float | None = None,
        free_surface: bool = False,
        point_sources: bool = False,
        iterations: int = fwi.FwiOptions.iterations,
        smoothing: float = fwi.FwiOptions.smoothing,
        condition: bool = True,
        physics: str = "acoustic",
        parameters: str | None = None,
        scaling: str | None = None,
        density: str = "tied",
        sea_floor: str | float = "auto",
        misfit: str = "least-squares",
        optimizer: str = "lbfgs",
        boundary: str = "pml",
        source_type: str = "pressure",
        receiver_type: str | None = None,
        min_offset: float | None = None,
        max_offset: float | None = None,
        min_time: float | None = None,
        max_time: float | None = None,
        reduction_velocity: float | None = None,
        length_unit: str | None = None,
        dt: float | None = None,
        component: str | None = None,
        datum: float | str | None = None,
        shape: str | None = None,
        cell_size: float | None = None,
        origin: str | None = None,
        fast_axis: str | None = None,
        byte_order: str | None = None,
        variable: str | None = None,
        velocity_unit: str | None = None,
        checkpoint: str | None = None,
    ) -> "FwiJob":
        """Read the files, or make an example. The keywords are the workbook's parameters.

        Parameters
        ----------
        files : sequence of str
            Shot gathers in SEG-Y or SU. With none, a crosswell survey is modelled.
        start : str or float, optional
            A model file, or one velocity in m/s. Only the example needs none.
        max_frequency, min_frequency : float, optional
            The highest frequency of the last and of the first band, in Hz.
        min_velocity, max_velocity : float, optional
            The bounds, in m/s.
        depth, fixed_above : float, optional
            The bottom of a uniform start, and the depth above which the start is kept, in m.
        free_surface, point_sources : bool, optional
            Whether z = 0 reflects, and whether the data spread in three dimensions.
        iterations : int, optional
            The maximum number in each band.
        smoothing : float, optional
            A factor on the smoothing of updates.
        condition : bool, optional
            Whether to mend faulty traces first.
        physics, parameters, scaling : str, optional
            The wave equation, the unknowns with commas between them, and their relative sizes.
        density, sea_floor : str or float, optional
            Whether the density follows the velocity, and the depth of the water in m.
        misfit, optimizer, boundary : str, optional
            What is minimized, by which method, and within which absorbing layer.
        source_type, receiver_type : str, optional
            What the sources emit, and what the receivers record.
        min_offset, max_offset, min_time, max_time, reduction_velocity : float, optional
            The window of the data, in m, s and m/s. `fwi.FwiOptions` has more on all the above.
        length_unit : {"m", "ft"}, optional
            The unit of the coordinates in the trace headers.
        dt : float, optional
            The sample interval in s, if the headers have none.
        component, datum : optional
            Which traces to read, and the elevation of z = 0, as `io.read_traces` takes them.
        shape : str, optional
            The nz and nx of a start in raw floats, such as ``"240x737"``.
        cell_size : float, optional
            The spacing in m of a start whose file has no coordinates.
        origin : str, optional
            The x and z in m of its first sample, such as ``"0,500"``.
        fast_axis, byte_order, variable, velocity_unit : str, optional
            What else the start's file does not state, as `io.read_model` takes it.
        checkpoint : str, optional
            The file to keep the progress in, and to resume from if it exists.

        Returns
        -------
        FwiJob
            Nothing has been inverted yet.

        Raises
        ------
        InputError
            If a file cannot be read, the checkpoint is from another run, or `fwi.check` would
            refuse the input.
        """
        given = {k: v for k, v in locals().items() if k not in ("cls", "files", "checkpoint")}
        options = fwi.FwiOptions(**{f.name: given[f.name] for f in fields(fwi.FwiOptions)})
        if not files:
            traces = example()
        elif start is None:
            raise InputError("fwi needs a start: -p start FILE, or -p start VELOCITY in m/s")
        else:
            traces = read_traces(
                list(files), length_unit=length_unit, dt=dt, component=component, datum=datum
            )
        model = named_model(BACKGROUND if start is None else start, given)
        problem = conditioned_problem(traces, model, options, checkpoint, prepare=bool(files))
        Progress.open(checkpoint, problem)
        return cls(problem, checkpoint, _files=files, _parameters=given)

    def notices(self) -> list[str]:
        """List the notices that precede the inversion.

        Returns
        -------
        list of str
            Its cost, whether it resumes, and any warnings about the data and the start.
        """
        return [*self._opening(), *check_problem(self.problem).warnings]

    def _opening(self) -> list[str]:
        cost = fwi.estimate_cost(self.problem)
        lines = [cost_notice("The inversion", cost.seconds, cost.bytes)]
        if done := len(Progress.open(self.checkpoint, self.problem).rows):
            lines.append(f"It resumes after {done} steps, which {self.checkpoint} holds.")
        return lines

    def announce(self) -> None:
        """Print the notices, unless progress bars are off, as they are in a report."""
        if relayed():  # the command has told the cost, and left the start for us to check
            for warning in check_problem(self.problem).warnings:
                notify(warning)
        elif os.environ.get("SLOWNESS_PROGRESS") != "0":
            print(*self.notices(), sep="\n")

    def facts(self) -> pd.DataFrame:
        """Describe what was read, and where the inversion starts.

        Returns
        -------
        pandas.DataFrame
            One column of text: the survey, the record, the bands, the grid and the bounds.
        """
        traces, start, options = self.problem.traces, self.problem.start, self.problem.options
        left, right, bottom, top = start.grid.extent
        kind = "along a line" if is_surface(traces) else "with sensors at depth"
        rows = {
            "survey": f"{len(traces):,} traces from {len(shot_rows(traces)):,} shots, {kind}",
            "record": f"{traces.t0:g} to {traces.times[-1]:g} s, every {1e3 * traces.dt:g} ms",
            "bands": f"up to {', '.join(f'{band:g}' for band in options.bands)} Hz",
            "grid": f"{start.grid.nx} × {start.grid.nz} cells, over x = {left:.0f} to "
            f"{right:.0f} m and z = {top:.0f} to {bottom:.0f} m",
            "start": f"{start.velocity.min():.0f} to {start.velocity.max():.0f} m/s",
            "bounds": "{:.0f} to {:.0f} m/s".format(*self.problem.bounds),
            "top edge": "a free surface" if options.scheme.free_surface else "absorbing",
            "unknowns": ", ".join(options.parameters)
            + ", with the density tied to it" * bool(options.density_exponent),
            "traces record": self.problem.receiver_type.replace("velocity", "vx and vz"),
        }
        return self._facts(rows)

    def data_checks(self) -> pd.DataFrame:
        """Check the data, and model them in the start.

        Returns
        -------
        pandas.DataFrame
            The table of `fwi.check`, with a row for each check.
        """
        return check_problem(self.problem).table.copy()

    def _invert(self) -> fwi.FwiResult:
        return fwi.invert(self.problem, checkpoint=self.checkpoint)

    def _write_example(self, path: Path) -> None:
        write_traces(path, self.problem.traces)

    @staticmethod
    def headline(summary: Mapping[str, Any]) -> str:
        """Summarize a run in one line.

        Parameters
        ----------
        summary : mapping
            What ``summary.json`` holds.

        Returns
        -------
        str
            The shots, the last band, the fall of the misfit, any conditioning and any warnings.
        """
        line = (
            f"Inverted {summary['n_shots']:,} shots up to {summary['bands_hz'][-1]:g} Hz. The "
            f"misfit went from {summary['misfit_initial']:.2g} to {summary['misfit_final']:.2g}."
        )
        return with_warnings(" ".join([line, *summary.get("conditioning", ())]), summary)
