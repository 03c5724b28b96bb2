"""The slope-picking workbook's input and output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import radians
from pathlib import Path
from typing import Any

import pandas as pd

from slowness._runtime.errors import InputError, require_positive
from slowness.io import read_traces, write_slope_picks, write_traces
from slowness.models.line import example_gathers
from slowness.picking import LocalEvents, SlopeOptions, local_slopes
from slowness.picking.slopes import require_line
from slowness.publish.workbooks.job import Job, survey_facts, with_warnings
from slowness.survey import Traces

_PICKS = "picks.csv"


@dataclass(frozen=True, eq=False)
class SlopesJob(Job):
    """The checked input of ``slowness run slopes``. Make one with `load`.

    Parameters
    ----------
    traces : survey.Traces
        As they were read.
    options : picking.SlopeOptions
        From the workbook's parameters.
    """

    _EXAMPLE = "example.sgy"

    traces: Traces
    options: SlopeOptions

    @classmethod
    def load(
        cls,
        files: Sequence[str],
        *,
        max_picks: int = SlopeOptions.max_picks,
        min_semblance: float = SlopeOptions.min_semblance,
        max_angle_deg: float = 50.0,
        aperture: float | None = None,
        min_velocity: float | None = None,
        time_zero: float | None = None,
        length_unit: str | None = None,
        dt: float | None = None,
        component: str | None = None,
        datum: float | str | None = None,
    ) -> "SlopesJob":
        """Read the files, or make an example. The keywords are the workbook's parameters.

        Parameters
        ----------
        files : sequence of str
            Prestack traces in SEG-Y or SU. With none, a line is modelled.
        max_picks : int, optional
            The most that are kept.
        min_semblance : float, optional
            The least coherence of an event, from 0 to 1.
        max_angle_deg : float, optional
            The widest angle of incidence, in degrees.
        aperture, min_velocity, time_zero : float, optional
            In m, m/s and s, as in `picking.SlopeOptions`.
        length_unit, dt, component, datum : optional
            What the headers do not state, as `io.read_traces` takes it.

        Returns
        -------
        SlopesJob
            Nothing has been picked yet.

        Raises
        ------
        InputError
            If a file cannot be read, an option is out of range, or the traces make no line.
        """
        given = {k: v for k, v in locals().items() if k not in ("cls", "files")}
        require_positive("max_angle_deg", max_angle_deg)
        if max_angle_deg >= 90:
            raise InputError(f"max_angle_deg must be below 90, not {max_angle_deg:g}")
        options = SlopeOptions(
            max_picks=max_picks,
            min_semblance=min_semblance,
            max_angle=radians(max_angle_deg),
            aperture=aperture,
            min_velocity=min_velocity,
            time_zero=time_zero,
        )
        reading = {name: given[name] for name in ("length_unit", "dt", "component", "datum")}
        traces = read_traces(list(files), **reading) if files else example_gathers()
        require_line(traces, options)
        return cls(traces, options, _files=files, _parameters=given)

    def facts(self) -> pd.DataFrame:
        """Describe what was read.

        Returns
        -------
        pandas.DataFrame
            One column of text: the survey, its offsets and the record.
        """
        return self._facts(survey_facts(self.traces))

    def _invert(self) -> LocalEvents:
        return local_slopes(self.traces, self.options)

    @staticmethod
    def _outputs(files: Sequence[str]) -> tuple[str, ...]:
        return (_PICKS,)

    def _save(self, result: LocalEvents, folder: Path) -> None:
        write_slope_picks(folder / _PICKS, result.picks)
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
            The picks, their errors, time zero and any warnings.
        """
        line = (
            f"Picked {summary['n_picks']:,} events, with median errors of "
            f"{1e3 * summary['median_time_error_s']:.2g} ms and "
            f"{1e6 * summary['median_slope_error_s_m']:.2g} us/m. "
        )
        if (zero := summary["time_zero_s"]) is None:
            line += "No direct wave showed the source's delay, so times are the traces' own."
        else:
            line += f"Times count from the centre of the source wavelet, at {zero:.3g} s."
        return with_warnings(line, summary)
