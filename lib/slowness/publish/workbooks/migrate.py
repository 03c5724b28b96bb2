"""The migration workbook's input and output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import radians
from pathlib import Path
from typing import Any

import pandas as pd

from slowness._runtime.errors import InputError, require_positive
from slowness.io import read_traces, write_model, write_traces
from slowness.migration import MigrationOptions, MigrationResult, check, migrate
from slowness.migration.options import METHODS
from slowness.models.migration_example import example, example_model
from slowness.publish.workbooks.job import Job, survey_facts, with_warnings
from slowness.publish.workbooks.model_file import named_model
from slowness.survey import DataCheck, Traces
from slowness.velocity import VelocityModel, as_model

_EXAMPLE_MODEL = "example_model.nc"


@dataclass(frozen=True, eq=False)
class MigrateJob(Job):
    """The checked input of ``slowness run migrate``. Make one with `load`.

    Parameters
    ----------
    traces : survey.Traces
        As they were read.
    model : VelocityModel
        The migration velocity. One velocity is a model of one cell.
    options : migration.MigrationOptions
        From the workbook's parameters.
    checks : survey.DataCheck
        What `migration.check` found.
    """

    _EXAMPLE = "example.sgy"
    _PATHS = ("model",)
    _DISTRIBUTES = True

    traces: Traces
    model: VelocityModel
    options: MigrationOptions
    checks: DataCheck

    @classmethod
    def load(
        cls,
        files: Sequence[str],
        *,
        model: str | float | None = None,
        method: str = "kirchhoff",
        max_frequency: float | None = None,
        image_cell_size: float | None = None,
        depth: float | None = None,
        aperture_deg: float = 60.0,
        time_zero: float | None = None,
        point_sources: bool = False,
        mute: bool = True,
        anti_alias: bool = True,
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
    ) -> "MigrateJob":
        """Read the files, or make an example. The keywords are the workbook's parameters.

        Parameters
        ----------
        files : sequence of str
            Prestack traces in SEG-Y or SU. With none, a line is modelled.
        model : str or float, optional
            A model file, or one velocity in m/s. Only the example needs none.
        method : {"kirchhoff", "rtm"}, optional
            What makes the image.
        max_frequency : float, optional
            Where the band ends, in Hz.
        image_cell_size, depth : float, optional
            The image's cells and the z of its bottom, in m.
        aperture_deg : float, optional
            The aperture's angle from the vertical, in degrees.
        time_zero : float, optional
            The time of the centre of the source wavelet, in s.
        point_sources, mute, anti_alias : bool, optional
            As in `migration.MigrationOptions`, which has more on all the above.
        length_unit : {"m", "ft"}, optional
            The unit of the coordinates in the trace headers.
        dt : float, optional
            The sample interval in s, if the headers have none.
        component, datum : optional
            Which traces to read, and the elevation of z = 0, as `io.read_traces` takes them.
        shape : str, optional
            The nz and nx of a model in raw floats, such as ``"240x737"``.
        cell_size : float, optional
            The spacing in m of a model whose file has no coordinates.
        origin : str, optional
            The x and z in m of its first sample, such as ``"0,500"``.
        fast_axis, byte_order, variable, velocity_unit : str, optional
            What else the model's file does not state, as `io.read_model` takes it.

        Returns
        -------
        MigrateJob
            Nothing has been migrated yet.

        Raises
        ------
        InputError
            If a file cannot be read, there is no model, or `migration.check` refuses the input.
        """
        given = {k: v for k, v in locals().items() if k not in ("cls", "files")}
        require_positive("aperture_deg", aperture_deg)
        if aperture_deg >= 90:
            raise InputError(f"aperture_deg must be below 90, not {aperture_deg:g}")
        if cell_size is not None and not isinstance(model, str):
            raise InputError("cell_size is for a model file: the image has image_cell_size")
        if image_cell_size is not None:
            require_positive("image_cell_size", image_cell_size)
        options = MigrationOptions(
            method=method,
            max_frequency=max_frequency,
            cell_size=image_cell_size,
            depth=depth,
            aperture=radians(aperture_deg),
            time_zero=time_zero,
            point_sources=point_sources,
            mute=mute,
            anti_alias=anti_alias,
        )
        if not files:
            traces = example()
        elif model is None:
            raise InputError("migrate needs a model: -p model FILE, or -p model VELOCITY in m/s")
        else:
            traces = read_traces(
                list(files), length_unit=length_unit, dt=dt, component=component, datum=datum
            )
        earth = example_model() if model is None else as_model(named_model(model, given), "model")
        checks = check(traces, earth, options)
        return cls(traces, earth, options, checks, _files=files, _parameters=given)

    def facts(self) -> pd.DataFrame:
        """Describe what was read.

        Returns
        -------
        pandas.DataFrame
            One column of text: the survey, the record, the model and the method.
        """
        traces, model = self.traces, self.model
        left, right, bottom, top = model.grid.extent
        earth = f"{model.velocity.min():.0f} m/s everywhere"
        if model.grid.size > 1:
            earth = (
                f"{model.velocity.min():.0f} to {model.velocity.max():.0f} m/s, over x = "
                f"{left:.0f} to {right:.0f} m and z = {top:.0f} to {bottom:.0f} m"
            )
        rows = survey_facts(traces) | {
            "model": earth + ", VTI" * bool({"epsilon", "delta"} & model.properties.keys()),
            "method": METHODS[self.options.method],
        }
        return self._facts(rows | ({"notes": " ".join(traces.notes)} if traces.notes else {}))

    def _invert(self) -> MigrationResult:
        return migrate(self.traces, self.model, self.options)

    @staticmethod
    def _outputs(files: Sequence[str]) -> tuple[str, ...]:
        return () if files else (_EXAMPLE_MODEL,)

    def _write_example(self, path: Path) -> None:
        write_traces(path, self.traces)
        write_model(example_model(), path.with_name(_EXAMPLE_MODEL))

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
            The traces, the method, the residual moveout and any warnings.
        """
        line = (
            f"Imaged {summary['n_traces']:,} traces up to {summary['max_frequency_hz']:g} Hz by "
            f"{METHODS[summary['migration']]}."
        )
        if summary["assessment"] != "unknown":
            line += f" The residual moveout is {summary['residual_moveout']:.1%}"
            endings = {"flat": ": the gathers are flat.", "mixed": ", and of both signs."}
            line += endings.get(summary["assessment"], ".")
        return with_warnings(line, summary)
