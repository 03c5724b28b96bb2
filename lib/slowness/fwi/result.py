"""The result of an inversion: its models, their data fit, and their assessment."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from slowness._runtime.types import Floats
from slowness.fwi import channels, doubts
from slowness.fwi.causes import likely_cause
from slowness.fwi.checks import Comparison, check_problem, compare, start_fit
from slowness.fwi.options import PHYSICS
from slowness.fwi.problem import Problem
from slowness.survey.gathers import shot_rows
from slowness.velocity import VelocityModel

if TYPE_CHECKING:
    import xarray as xr

_LIMITS = {
    "constant": "The model is 2-D and acoustic, with constant density. Shear waves, attenuation "
    "and density contrasts can all cause artefacts in the velocity.",
    "acoustic": "The model is 2-D and acoustic, and its density was not inverted. Shear waves, "
    "attenuation and other contrasts in density can all cause artefacts in the velocity.",
    "acoustic-density": "The model is 2-D and acoustic. Reflections hardly separate density from "
    "velocity, so trust their product more than either. Shear waves and attenuation are ignored.",
    "elastic": "The model is 2-D, elastic and isotropic, with no attenuation. The density is the "
    "least reliable parameter, and has crosstalk from the others.",
}


@dataclass(frozen=True, eq=False)
class FwiResult:
    """The models and the history of a multiscale inversion.

    Parameters
    ----------
    problem : Problem
        What was solved: the traces, the start on the grid of the result, and every option.
    models : dict of float to ndarray
        The velocity in m/s at the end of each band, by its frequency in Hz, as ``[z, x]``.
    history : pandas.DataFrame
        A row for the start of each ``band`` and for each ``iteration``: its ``misfit``, the
        largest ``update`` in m/s, and the ``evaluations`` of the gradient so far in that band.
    """

    problem: Problem
    models: dict[float, Floats]
    history: pd.DataFrame
    _last: VelocityModel | None = field(default=None, repr=False, kw_only=True)
    _cache: dict[str, Any] = field(default_factory=dict, repr=False, init=False)

    @property
    def velocity(self) -> Floats:
        """The velocity after the last band, in m/s, as ``[z, x]``."""
        return self.models[self.problem.options.bands[-1]]

    @property
    def model(self) -> VelocityModel:
        """The final velocity on the start's grid, with any density and vs that were inverted."""
        several = self._last is not None and len(self.problem.options.parameters) > 1
        others = self._last.properties if self._last and several else {}
        return VelocityModel(self.problem.start.grid, **{**others, "velocity": self.velocity})

    @property
    def _physics(self) -> str:
        return next(name for name, own in PHYSICS.items() if self.problem.options.parameters in own)

    @cached_property
    def fits(self) -> Mapping[str, Comparison]:
        """The ``start`` and the ``result`` against the last band's data, modelled on first use."""
        return self._fits(None)

    def _fits(self, executor: Executor | None) -> dict[str, Comparison]:
        if "fit" not in self._cache:
            top = self.problem.options.bands[-1]
            self._cache["fit"] = compare(self.problem, self.model, top, executor)
        return {"start": start_fit(self.problem, -1, executor), "result": self._cache["fit"]}

    def _doubts(self, executor: Executor | None = None) -> list[str]:
        """The warnings that follow the inversion, with any likely cause first."""
        if "doubts" not in self._cache:
            problem, (start, final) = self.problem, self._fits(executor).values()
            lines = doubts.of_rock(problem, self.model) + doubts.of_fit(start, final)
            lines += doubts.of_bounds(problem, self.velocity)
            doubtful = bool(lines or check_problem(problem, executor).warnings)
            lines += doubts.of_convergence(problem, self.history, final)
            cause = likely_cause(problem, final, doubtful, executor)
            self._cache["doubts"] = (cause or channels.outlying(final)) + lines
        return list(self._cache["doubts"])

    @property
    def summary(self) -> dict[str, Any]:
        """What ``summary.json`` holds. Its first use models the survey, as that of `fits` does."""
        return {
            "method": "fwi",
            "physics": self._physics,
            "parameters": list(self.problem.options.parameters),
            "n_shots": len(shot_rows(self.problem.traces)),
            "n_traces": len(self.problem.traces),
            "bands_hz": list(self.problem.options.bands),
            "misfit_initial": self.fits["start"].misfit,
            "misfit_final": self.fits["result"].misfit,
            "skipped_initial": start_fit(self.problem, 0).skipped,
            "skipped_final": self.fits["result"].skipped,
            "conditioning": list(self.problem._conditioning),
            "warnings": [*check_problem(self.problem).warnings, *self._doubts()],
        }

    def to_xarray(self) -> "xr.Dataset":
        """Label the variables of ``result.nc``.

        Returns
        -------
        xarray.Dataset
            The final ``velocity`` and the ``start`` in m/s on ``(z, x)``, with ``density`` and
            ``vs`` if they were inverted.
        """
        start = ("z", "x"), self.problem.start.velocity, {"units": "m/s"}
        return self.model.to_xarray().assign(start=start)

    def bands(self, truth: Floats | None = None) -> pd.DataFrame:
        """Summarize the history, band by band.

        Parameters
        ----------
        truth : ndarray, optional
            The true velocity in m/s, as ``[z, x]`` on the start's grid.

        Returns
        -------
        pandas.DataFrame
            By frequency in Hz: the counts of ``iterations`` and ``gradients``, ``misfit_before``
            and ``misfit_after``, and with a `truth` the `model_error` as ``error``.
        """
        table = self.history.groupby("band").agg(
            iterations=("iteration", "last"),
            gradients=("evaluations", "last"),
            misfit_before=("misfit", "first"),
            misfit_after=("misfit", "last"),
        )
        if truth is not None:
            table["error"] = [model_error(model, truth) for model in self.models.values()]
        return table

    def advice(self) -> list[str]:
        """Describe the reliability of the result.

        Returns
        -------
        list of str
            Any warnings and conditioning, the fit, the resolution and the limits of the physics.
        """
        fit, top = self.fits["result"], self.problem.options.bands[-1]
        return [
            *self.summary["warnings"],
            *self.problem._conditioning,
            f"The misfit is {fit.misfit:.1%} of the data's weighted energy, against "
            f"{self.fits['start'].misfit:.0%} for the starting model.",
            f"The resolution is at best {np.median(self.velocity) / top / 1.2:.0f} m, half a "
            "wavelength at the last filter's corner. Unilluminated cells are not updated.",
            _LIMITS["constant" if self.problem.start.density is None else self._physics],
        ]

    def next_steps(self) -> list[str]:
        """Suggest further runs.

        Returns
        -------
        list of str
            A sentence or two for each suggestion, in terms of the fields of `FwiOptions`.
        """
        lines = ["Try another starting model: features of both results are due to the data."]
        if self.problem.options.misfit == "adaptive" and len(self.models) == 1:
            lines.insert(0, "Start again from this result with least squares, which resolves more.")
        if self.summary["warnings"]:
            lines.insert(0, "Act on the warnings first, and begin with any that names a cause.")
        return lines


def model_error(velocity: Floats, truth: Floats) -> float:
    """Measure the rms of the relative error in velocity, 100 √mean((v/v_true − 1)²).

    Parameters
    ----------
    velocity, truth : ndarray or float
        The estimated and the true velocity, in one unit and on one grid.

    Returns
    -------
    float
        The error in per cent.

    Examples
    --------
    >>> round(model_error(np.array([1900.0, 2100.0]), 2000.0), 6)
    5.0
    """
    return float(100 * np.sqrt(np.mean((velocity / truth - 1) ** 2)))
