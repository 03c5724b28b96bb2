"""The stereotomography workbook's input and output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from slowness import stereo
from slowness._runtime.errors import require_positive
from slowness.io import read_slope_picks, write_slope_picks
from slowness.models.stereo import example_picks
from slowness.publish.workbooks.job import Job, with_warnings
from slowness.stereo.checks import prepare
from slowness.survey import SlopePicks

_READING = ("time_unit", "length_unit", "slope_unit", "columns", "decimal", "vertical")
_ERRORS = ("position_error", "slope_error", "time_error")
_OPTIONS = ("medium", "nx", "nz", "depth", "min_velocity", "robust", "max_iterations", *_ERRORS)


@dataclass(frozen=True, eq=False)
class StereoJob(Job):
    """The files of ``slowness run stereo``, read and checked. `load` makes one.

    Parameters
    ----------
    picks : SlopePicks
        Those of all files, joined, without the event labels that cannot be of one point.
    start : slowness.stereo.SplineModel
        Where the inversion will start, on the finest grid that it is sure to reach.
    options : slowness.stereo.StereoOptions
        From the workbook's parameters.
    """

    _EXAMPLE = "example.csv"

    picks: SlopePicks
    start: stereo.SplineModel
    options: stereo.StereoOptions
    _n_wide: int
    _sets: tuple[SlopePicks, ...]  # each file's picks, as they were read

    @classmethod
    def load(
        cls,
        files: Sequence[str],
        *,
        medium: str | None = None,
        time_unit: str | None = None,
        length_unit: str | None = None,
        slope_unit: str | None = None,
        columns: str | None = None,
        decimal: str | None = None,
        vertical: str | None = None,
        nx: int | None = None,
        nz: int | None = None,
        depth: float | None = None,
        start_velocity: float | None = None,
        min_velocity: float | None = None,
        position_error: float = 5.0,
        slope_error: float = 1e-5,
        time_error: float = 2e-3,
        smoothing: float | None = None,
        smooth_anisotropy: float | None = None,
        robust: bool = True,
        max_iterations: int = 30,
    ) -> "StereoJob":
        """Read the files, and check them with the workbook's parameters.

        Parameters
        ----------
        files : sequence of str
            Tables of picks. With none, the example is generated.
        medium : str, optional
            "isotropic", "elliptic" or "anelliptic". By default the kinds of pick decide.
        time_unit, length_unit, slope_unit, columns, decimal, vertical : str, optional
            As for `slowness.io.read_slope_picks`.
        nx, nz : int, optional
            The nodes of the finest grid.
        depth : float, optional
            The z of the grid's bottom, in m.
        start_velocity, min_velocity : float, optional
            In m/s: a homogeneous start, and the inverse of the steepest slope to accept.
        position_error, slope_error, time_error : float, optional
            One standard deviation of each kind of datum, in m, s/m and s.
        smoothing : float, optional
            Both ``smooth_x`` and ``smooth_z`` of `slowness.stereo.StereoOptions`. By default
            they are chosen from the data.
        smooth_anisotropy : float, optional
            On changes in the anisotropy. By default chosen with the smoothing, and else 0.03.
        robust : bool, optional
            Whether to down-weight outliers.
        max_iterations : int, optional
            On each grid.

        Returns
        -------
        StereoJob
            With nothing inverted yet.

        Raises
        ------
        InputError
            If a file cannot be read, or for all that `slowness.stereo.check` refuses.
        """
        parameters = {k: v for k, v in locals().items() if k not in ("cls", "files")}
        chosen, reading = ({k: parameters[k] for k in names} for names in (_OPTIONS, _READING))
        if smoothing is not None:
            require_positive("smoothing", smoothing)
            chosen |= {"smooth_x": smoothing, "smooth_z": smoothing}
        if smooth_anisotropy is not None:
            chosen["smooth_anisotropy"] = smooth_anisotropy
        options = stereo.StereoOptions(**chosen)
        sets = tuple(read_slope_picks(file, **reading) for file in files) or (example_picks(),)
        names = [Path(file).name for file in files]
        found = prepare(sets, start_velocity, options, names, "start_velocity")
        checked = found.picks, found.start, options, found.n_wide
        return cls(*checked, sets, _files=files, _parameters=parameters)

    def facts(self) -> pd.DataFrame:
        """Tabulate what was read, and where the inversion starts.

        Returns
        -------
        pandas.DataFrame
            One column of words, on the input, the picks, the grid, the start and the medium.
        """
        picks, grid = self.picks, self.start.grid
        ends = self.start.velocity(grid.left, [grid.top, grid.bottom])
        rows = {
            "picks": f"{(~picks.transmitted).sum():,} scattered and {picks.transmitted.sum():,} "
            f"transmitted; {picks.n_dropped:,} rows dropped, as "
            "incomplete or direct waves at zero offset",
            "events": f"{len(set(picks.events[~picks.transmitted]) - {-1}):,} with one scatterer "
            f"each; {self._n_wide:,} labels ignored, whose picks are far apart",
            "times": f"{picks.times.min():.3f} to {picks.times.max():.3f} s",
            "grid": f"{grid.nx} × {grid.nz} nodes, over x = {grid.left:.0f} to {grid.right:.0f} m "
            f"and z = {grid.top:.0f} to {grid.bottom:.0f} m",
            "start": f"{ends[0]:.0f} m/s at the top and {ends[1]:.0f} m/s at the bottom",
            "medium": self.start.hamiltonian.name,
        }
        return self._facts(rows)

    def data_checks(self) -> pd.DataFrame:
        """Describe what the picks show before any inversion.

        Returns
        -------
        pandas.DataFrame
            The table of `slowness.stereo.check`.
        """
        return stereo.check(self._sets, self.options).table

    def _invert(self) -> Any:
        return stereo.invert(self._sets, self._parameters["start_velocity"], self.options)

    def _write_example(self, path: Path) -> None:
        write_slope_picks(path, self.picks)

    @staticmethod
    def headline(summary: Mapping[str, Any]) -> str:
        """Put a result into the line that the command prints.

        Parameters
        ----------
        summary : mapping
            What ``summary.json`` holds.

        Returns
        -------
        str
            The medium, the fit, what was left out, and the warnings.
        """
        fitted = f"Fitted {summary['n_picks']:,} picks with an {summary['medium']} medium"
        fit = f"{1e3 * summary['rms_residual_s']:.2g} ms rms"
        if (scale := summary.get("error_scale")) is None:
            line = f"{fitted}, to {summary['misfit']:.2f} of their errors and {fit}."
        else:
            line = f"{fitted}, to {fit}. Their errors are {scale:.2f} times the stated ones."
        if count := summary.get("n_dropped"):
            line += f" Rows dropped, as incomplete or direct waves at zero offset: {count:,}."
        if count := summary.get("n_labels_ignored"):
            line += f" Event labels ignored, since their picks are far apart: {count:,}."
        return with_warnings(line, summary)
