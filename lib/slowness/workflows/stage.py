"""What one stage of a line gives, and the file that keeps it."""

import json
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from slowness._runtime.errors import InputError
from slowness.io import read_result, write_result
from slowness.survey import SlopePicks
from slowness.velocity import VelocityModel

if TYPE_CHECKING:
    import xarray as xr

STAGES = ("conditioning", "trend", "first_breaks", "slopes", "stereo", "fwi", "migration")
# The variables that hold each field of the picks, with their units.
PICK_VARIABLES = {
    "sources": (("sx", "sz"), "m"),
    "receivers": (("rx", "rz"), "m"),
    "source_slopes": (("ps",), "s/m"),
    "receiver_slopes": (("pr",), "s/m"),
    "times": (("t",), "s"),
    "source_slope_errors": (("ps_error",), "s/m"),
    "receiver_slope_errors": (("pr_error",), "s/m"),
    "time_errors": (("t_error",), "s"),
}


@dataclass(frozen=True, eq=False)
class LineStage:
    """The result of one stage of a `Line`.

    Parameters
    ----------
    name : str
        "conditioning", "trend", "first_breaks", "slopes", "stereo", "fwi" or "migration".
    data : xarray.Dataset
        In SI units. A stage that makes a model has its ``velocity``, and the ``image`` and the
        ``gathers`` that it gives, as `slowness.migration.MigrationResult.to_xarray` has them. A
        stage with picks has their columns along ``pick``.
    summary : dict
        Its section of ``summary.json``, with its ``seconds`` and its ``warnings``. A model is
        assessed by ``waveform_misfit``, ``cycle_skipped``, ``residual_moveout`` and ``semblance``.
        A stage that the data do not allow has only the reason, as ``skipped``.
    """

    name: str
    data: "xr.Dataset"
    summary: dict[str, Any]

    @property
    def model(self) -> VelocityModel | None:
        """The velocity in m/s, or None if the stage makes no model."""
        if "velocity" not in self.data:
            return None
        return VelocityModel.from_xarray(self.data[["velocity"]])

    @property
    def picks(self) -> SlopePicks | None:
        """The times and slopes, or None if the stage has none."""
        if "ps" not in self.data:
            return None
        fields: dict[str, Any] = {
            field: np.column_stack([self.data[name] for name in names]).squeeze()
            for field, (names, _) in PICK_VARIABLES.items()
        }
        return SlopePicks(**fields)

    def write(self, path: str | PathLike[str]) -> None:
        """Save the stage in the format of ``result.nc``.

        Parameters
        ----------
        path : str or path-like
            The file, which appears whole or not at all. `slowness.io.read_model` reads its model.
        """
        labelled = self.data.assign_attrs(stage=self.name, summary=json.dumps(self.summary))
        write_result(path, labelled, method="line", parameters={})

    @classmethod
    def read(cls, path: str | PathLike[str]) -> "LineStage":
        """Load a stage that `write` or ``slowness run line`` saved.

        Parameters
        ----------
        path : str or path-like
            Such as ``out/stereo.nc``.

        Returns
        -------
        LineStage
            As it was written.

        Raises
        ------
        InputError
            If the file is missing, or is not a stage.
        """
        data = read_result(path)
        if data.attrs.get("stage") not in STAGES:
            raise InputError(f"{path}: not a stage of a line")
        return cls(data.attrs["stage"], data, json.loads(data.attrs["summary"]))
