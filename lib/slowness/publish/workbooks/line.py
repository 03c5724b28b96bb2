"""The line workbook's input and output."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from slowness._runtime.notices import notify, relayed
from slowness.io import read_traces, write_traces
from slowness.models.line import example_gathers
from slowness.publish.workbooks.job import Job, cost_notice, survey_facts, with_warnings
from slowness.survey import Traces
from slowness.workflows import Line, LineOptions, LineResult, LineStage
from slowness.workflows.checkpoint import Checkpoint, discard
from slowness.workflows.stage import STAGES


@dataclass(frozen=True, eq=False)
class LineJob(Job):
    """The checked input of ``slowness run line``. Make one with `load`.

    Parameters
    ----------
    traces : survey.Traces
        As they were read.
    line : workflows.Line
        With the traces conditioned.
    checkpoint : str or None
        The folder in which the progress is kept.
    """

    _EXAMPLE = "example.sgy"
    _PROGRESS: ClassVar[Mapping[str, str]] = {"checkpoint": "checkpoint"}
    _DISTRIBUTES = True

    traces: Traces
    line: Line
    checkpoint: str | None
    _finished: tuple[str, ...] = ()  # the stages that it holds

    @classmethod
    def load(
        cls,
        files: Sequence[str],
        *,
        max_frequency: float | None = None,
        depth: float | None = None,
        free_surface: bool | None = None,
        point_sources: bool = False,
        time_zero: float | None = None,
        surface_velocity: float | None = None,
        iterations: int | None = None,
        max_shots: int | None = None,
        length_unit: str | None = None,
        dt: float | None = None,
        component: str | None = None,
        datum: float | str | None = None,
        checkpoint: str | None = None,
    ) -> "LineJob":
        """Read the files, or make an example. The keywords are the workbook's parameters.

        Parameters
        ----------
        files : sequence of str
            Shot gathers in SEG-Y or SU. With none, a small line is modelled.
        max_frequency, depth : float, optional
            In Hz and m, as in `workflows.LineOptions`.
        free_surface, point_sources : bool, optional
            Whether z = 0 reflects, and whether the data spread in three dimensions.
        time_zero, surface_velocity : float, optional
            In s and m/s, where the direct wave does not show them.
        iterations, max_shots : int, optional
            Of the waveform inversion. By default those of `workflows.LineOptions`, and fewer for
            the example.
        length_unit, dt, component, datum : optional
            What the headers do not state, as `io.read_traces` takes it.
        checkpoint : str, optional
            The folder to keep the progress in, and to resume from if it exists.

        Returns
        -------
        LineJob
            No model has been estimated yet.

        Raises
        ------
        InputError
            If a file cannot be read, the checkpoint is from another run, or `workflows.Line`
            refuses the traces.
        """
        given = {k: v for k, v in locals().items() if k not in ("cls", "files", "checkpoint")}
        chosen = {f.name: given[f.name] for f in fields(LineOptions) if given[f.name] is not None}
        options = LineOptions(**chosen if files else {"iterations": 10, "max_shots": 8} | chosen)
        reading = {name: given[name] for name in ("length_unit", "dt", "component", "datum")}
        traces = read_traces(list(files), **reading) if files else example_gathers()
        line = Line(traces, options)
        finished = Checkpoint.of(Path(checkpoint), traces, options).finished() if checkpoint else ()
        return cls(traces, line, checkpoint, tuple(finished), _files=files, _parameters=given)

    def _opening(self) -> list[str]:
        lines = [cost_notice("The line", *self.line.estimate_cost())]
        if self._finished:
            lines.append(f"It resumes after {self._finished[-1]}, which {self.checkpoint} holds.")
        return [*lines, *self.line.conditioning().summary["warnings"]]

    def facts(self) -> pd.DataFrame:
        """Describe what was read, and how it was conditioned.

        Returns
        -------
        pandas.DataFrame
            One column of text: the survey, the record, the band, the direct wave and any editing.
        """
        found = self.line.conditioning().summary
        zero = "unknown" if found["time_zero_s"] is None else f"{found['time_zero_s']:.2f} s"
        rows = {
            "band": "{:.1f} to {:g} Hz".format(*found["band_hz"]),
            "velocity at the surface": f"{round(found['surface_velocity_m_s'], -1):,.0f} m/s",
            "centre of the wavelet": zero,
            "editing": " ".join(found["conditioning"]) or "none was needed",
        }
        return self._facts(survey_facts(self.traces) | rows)

    def _invert(self) -> LineResult:
        if is_live := os.environ.get("SLOWNESS_PROGRESS") != "0":  # a command tells the cost itself
            print(*self._opening(), sep="\n")
        is_watched = is_live or (relayed() and self.checkpoint)
        return self.line.run(self.checkpoint, report=_report if is_watched else None)

    @staticmethod
    def _outputs(files: Sequence[str]) -> tuple[str, ...]:
        return tuple(f"{name}.nc" for name in STAGES)

    @staticmethod
    def _discard(progress: Path) -> None:
        discard(progress)

    def _save(self, result: LineResult, folder: Path) -> None:
        for name, stage in result.stages.items():
            stage.write(folder / f"{name}.nc")
        super()._save(result, folder)

    def _write_example(self, path: Path) -> None:
        write_traces(path, self.traces)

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
            The shots, the band, how the fit and the gathers improved, and any warnings.
        """
        data, first, last = summary["conditioning"], summary["trend"], summary["fwi"]
        line = (
            f"Took {data['n_shots']:,} shots up to {data['band_hz'][1]:g} Hz to a model and an "
            f"image. From the first trend to the last model, the waveform misfit went from "
            f"{first['waveform_misfit']:.2g} to {last['waveform_misfit']:.2g}"
        )
        if None not in (moveouts := (first["residual_moveout"], last["residual_moveout"])):
            line += ", and the residual moveout from {:.1%} to {:.1%}".format(*moveouts)
        return with_warnings(f"{line}.", summary)


def _report(stage: LineStage) -> None:
    summary = stage.summary
    outcome = (
        f"skipped: {summary['skipped']}" if "skipped" in summary else f"{summary['seconds']:.0f} s"
    )
    if summary.get("residual_moveout") is not None:
        outcome += f", residual moveout {summary['residual_moveout']:.1%}"
    notify(f"Stage {STAGES.index(stage.name) + 1} of {len(STAGES)}, {stage.name}: {outcome}.")
