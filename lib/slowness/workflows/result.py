"""The stages of a line together: its model, its image and their assessment."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from slowness._runtime.types import Floats
from slowness.fwi import model_error
from slowness.velocity import VelocityModel
from slowness.workflows.stage import LineStage

if TYPE_CHECKING:
    import xarray as xr

_LEAST_KEPT, _MOST_RISE = 0.8, 1.4  # of the semblance, and of the misfit
_MISFIT = "waveform_misfit"
_MEASURES = [_MISFIT, "cycle_skipped", "residual_moveout", "semblance", "seconds"]


@dataclass(frozen=True, eq=False)
class LineResult:
    """The result of `Line.run`.

    Parameters
    ----------
    stages : mapping of str to LineStage
        By name, in the order in which they ran.
    """

    stages: Mapping[str, LineStage]

    @property
    def models(self) -> dict[str, VelocityModel]:
        """The model of each stage that makes one. The migration only uses the last."""
        made = {name: stage.model for name, stage in self.stages.items() if name != "migration"}
        return {name: model for name, model in made.items() if model is not None}

    @property
    def model(self) -> VelocityModel:
        """The last velocity model, in m/s."""
        return list(self.models.values())[-1]

    @property
    def _passed_over(self) -> list[str]:
        """The tomographies that fit far worse than their starts, or bent the gathers."""
        names, start = [], self.stages["trend"].summary
        for name in ("first_breaks", "stereo"):
            if name not in self.stages or "skipped" in (own := self.stages[name].summary):
                continue
            before, after = (max(summary["semblance"] or 0, 0) for summary in (start, own))
            if after < _LEAST_KEPT * before or own[_MISFIT] > _MOST_RISE * start[_MISFIT]:
                names.append(name)
            else:
                start = own
        return names

    @property
    def _start(self) -> VelocityModel:
        """That of the next stage."""
        return [model for name, model in self.models.items() if name not in self._passed_over][-1]

    @property
    def _imaged(self) -> "xr.Dataset":
        return [stage.data for stage in self.stages.values() if "image" in stage.data][-1]

    @property
    def image(self) -> Floats:
        """The last migrated image, as ``[z, x]`` on the grid of `model`, with a peak of 1."""
        return np.asarray(self._imaged.image)

    @property
    def summary(self) -> dict[str, Any]:
        """What ``summary.json`` holds: a section for each stage, and the warnings of them all."""
        sections = {name: stage.summary for name, stage in self.stages.items()}
        warnings = [line for section in sections.values() for line in section["warnings"]]
        sections |= {name: sections[name] | {"passed_over": True} for name in self._passed_over}
        return {"method": "line", **sections, "warnings": list(dict.fromkeys(warnings))}

    def to_xarray(self) -> "xr.Dataset":
        """Label the variables of ``result.nc``.

        Returns
        -------
        xarray.Dataset
            The last ``velocity`` in m/s and the ``image`` on ``(z, x)``, and the ``gathers`` on
            ``(gather_x, offset, z)``.
        """
        return self._imaged[["velocity", "image", "gathers"]].drop_attrs(deep=False)

    def table(self, true: VelocityModel | None = None, depth: float = np.inf) -> pd.DataFrame:
        """Compare the stages.

        Parameters
        ----------
        true : VelocityModel, optional
            The earth, if it is known.
        depth : float, optional
            The z in m above which the error is measured.

        Returns
        -------
        pandas.DataFrame
            By stage: the relative ``waveform_misfit`` and the fraction of traces that are
            ``cycle_skipped``, both in the lowest band; the ``residual_moveout`` and ``semblance``
            of the gathers; and the ``seconds`` that it took. With `true`, the ``error`` on its
            cells in per cent, as `slowness.fwi.model_error` defines it.
        """
        rows = {name: stage.summary for name, stage in self.stages.items()}
        table = pd.DataFrame.from_dict(rows, "index").reindex(index=list(rows), columns=_MEASURES)
        if true is not None:
            top = true.grid.z < depth
            errors = {
                name: model_error(model.resample(true.grid).velocity[top], true.velocity[top])
                for name, model in self.models.items()
            }
            table.insert(0, "error", pd.Series(errors))
        return table.astype(float).rename_axis("stage")

    def advice(self) -> list[str]:
        """Describe the reliability of the result.

        Returns
        -------
        list of str
            The warnings, what was mended, skipped or passed over, and the limits of the model.
        """
        lines = self.summary["warnings"]
        for name, stage in self.stages.items():
            lines += stage.summary.get("conditioning", [])
            if "skipped" in stage.summary:
                lines.append(f"The stage {name} was skipped: {stage.summary['skipped']}.")
        lines += [
            f"The model of the stage {name} fitted the waveforms far worse or bent the gathers, so "
            "the next stage started from the one before."
            for name in self._passed_over
        ]
        return [
            *dict.fromkeys(lines),
            "The model is 2-D, acoustic and isotropic. It is least reliable at the ends of the "
            "line, and deeper than about a third of the longest offset, where no wave turns. "
            "There it can fit the data with reflectors at the wrong depths.",
        ]
