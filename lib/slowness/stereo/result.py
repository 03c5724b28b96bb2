"""The result of the whole inversion: its model, its summary, and advice on it."""

from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from slowness._runtime.types import Bools, Ints
from slowness.grid import Grid, section_coordinates
from slowness.stereo.checks import listed
from slowness.stereo.model import SplineModel
from slowness.stereo.options import GaussNewtonOptions
from slowness.stereo.tomogram import SplineTomogram
from slowness.velocity import VelocityModel

if TYPE_CHECKING:
    import xarray as xr

_DIRECTIONS = {"v_vertical": 0.0, "v_horizontal": np.pi / 2, "v_45": np.pi / 4}
_WEIGHTS = "smooth_x", "smooth_z", "smooth_anisotropy"
_FIT = "The residuals are {:.2f} times the stated errors."
_POOR_FIT = "Try more nodes, less smoothing or an anisotropic medium, or state larger errors."
_NOISY = "Unless the picks are that uncertain, try an anisotropic medium or look for multiples."
_LARGEST_SLOPE_MISFIT = 0.15  # of the rms slope, for picks whose errors are only relative


@dataclass(frozen=True, eq=False)
class StereoResult:
    """The result of `invert`, on successively finer grids.

    Parameters
    ----------
    stages : tuple of SplineTomogram
        The solution on each grid, the finest last.
    options : StereoOptions
        Those that gave it.
    """

    stages: tuple[SplineTomogram, ...]
    options: GaussNewtonOptions
    _warnings_of_check: tuple[str, ...] = ()
    _sizes: tuple[int, ...] = ()  # of the sets of picks that were joined
    _n_wide: int = 0
    _error_factor: float = 1.0  # by which the errors of the picks were multiplied
    _cause: str | None = None

    @property
    def tomogram(self) -> SplineTomogram:
        """The last stage, with the scatterers, the residuals and the uncertainty."""
        return self.stages[-1]

    @property
    def spline_model(self) -> SplineModel:
        """The model as it was inverted, with the velocity in m/s at any point and angle."""
        return self.tomogram.model

    @property
    def _cells(self) -> Grid:
        grid = self.spline_model.grid
        return grid.cells(max(120, 4 * grid.nx), max(60, 4 * grid.nz))

    @property
    def model(self) -> VelocityModel:
        """The vertical velocity in m/s, with ε and δ unless the medium is isotropic.

        It is sampled on the cells of `to_xarray`, whether or not rays cross them. The tilt of an
        elliptic medium is lost here, and is kept in `spline_model`.
        """
        return self.spline_model.to_model(self._cells)

    @property
    def summary(self) -> dict[str, Any]:
        """What ``summary.json`` holds, with the rms residuals in SI and without the outliers."""
        tomogram, picks = self.tomogram, self.tomogram.picks
        squares = tomogram.residuals[~tomogram.outliers] ** 2

        def rms(*columns: str) -> float:
            return float(np.sqrt(np.nanmean(squares[list(columns)].to_numpy())))

        return {
            "method": "stereo",
            "medium": tomogram.model.hamiltonian.name,
            "n_picks": len(picks),
            "n_dropped": int(picks.n_dropped),
            "rejected_lines": picks.lines[tomogram.outliers].tolist(),
            "rejected_files": self._files[tomogram.outliers].tolist(),
            "n_labels_ignored": self._n_wide,
            "rms_residual_s": rms("t"),
            "rms_slope_s_m": rms("ps", "pr"),
            "rms_position_m": rms("sx", "sz", "rx", "rz"),
            "misfit": float(tomogram.history.misfit.iloc[-1]),
            "nx": int(tomogram._inverted_grid.nx),
            "nz": int(tomogram._inverted_grid.nz),
            **self._weights,
            "chosen": self._chosen,
            "converged": tomogram.stop != "iterations" and not self._is_stuck,
            "warnings": [*self._warnings_of_check, *(f"Warning: {x}" for x in self._cautions())],
        }

    @property
    def _chosen(self) -> list[str]:
        """The weights that the picks decided."""
        if self.tomogram._estimate is None:
            return []
        free = np.repeat(self.tomogram._estimate.prior.free, (2, 1))
        return list(compress(_WEIGHTS, free))

    @property
    def _weights(self) -> dict[str, Any]:
        """Those of the last stage, and the size of the errors. None for any that it lacks."""
        found: dict[str, Any] = {name: float(getattr(self.options, name)) for name in _WEIGHTS}
        if len(self.spline_model.coefficients) == 1:
            found["smooth_anisotropy"] = None
        if (estimate := self.tomogram._estimate) is None:
            return found | {"error_scale": None, "design_effect": None}
        prior = estimate.prior
        used = np.r_[prior.weights[0] * prior.to_options, prior.weights[1] / prior.unit]
        found |= {name: float(used[_WEIGHTS.index(name)]) for name in self._chosen}
        return found | {
            "error_scale": float(self._error_factor * estimate.scale),
            "design_effect": float(estimate.design_effect),
        }

    def weights(self) -> pd.DataFrame:
        """Tabulate the weights of the last stage, and the estimated size of the errors.

        Returns
        -------
        pandas.DataFrame
            The dimensionless ``value`` of each, under its name in `summary`, and whether its
            ``origin`` is the picks or the options.
        """
        given = set(_WEIGHTS) - set(self._chosen)
        rows = {
            name: (value, "the options" if name in given else "the picks")
            for name, value in self._weights.items()
            if value is not None
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["value", "origin"])

    def to_xarray(self) -> "xr.Dataset":
        """Label the velocities, their uncertainty and the scatterers, as in ``result.nc``.

        Returns
        -------
        xarray.Dataset
            On ``(z, x)``: the phase velocities ``v_vertical``, ``v_horizontal`` and ``v_45`` and
            the standard deviation ``v_vertical_std``, in m/s, and ``covered``, 1 where rays pass.
            On ``pick``: its ``line`` in the file, its robust weight ``trust``, ``scatterer_x``
            and ``scatterer_z`` in m (NaN for a transmission), and the time's ``residual`` in s.
        """
        import xarray as xr

        tomogram, cells, section = self.tomogram, self._cells, ("z", "x")
        at, velocity = (cells.x, cells.z[:, None]), tomogram.model.velocity
        x, z = np.where(tomogram.picks.transmitted, np.nan, tomogram.segments.points.T)
        variables = {k: (section, velocity(*at, a), "m/s") for k, a in _DIRECTIONS.items()} | {
            "v_vertical_std": (section, tomogram.uncertainty(cells), "m/s"),
            "covered": (section, tomogram.coverage(cells, ~tomogram.outliers).astype("i1"), "1"),
            "line": ("pick", tomogram.picks.lines, "1"),
            "trust": ("pick", tomogram.robust_weights, "1"),
            "scatterer_x": ("pick", x, "m"),
            "scatterer_z": ("pick", z, "m"),
            "residual": ("pick", tomogram.residuals.t.to_numpy(), "s"),
        }
        labelled = {k: (on, values, {"units": unit}) for k, (on, values, unit) in variables.items()}
        return xr.Dataset(labelled, coords=section_coordinates(cells))

    def convergence(self) -> pd.DataFrame:
        """Tabulate how each stage ended.

        Returns
        -------
        pandas.DataFrame
            For each grid, the rms of the residuals over their errors, and the numbers of
            unphysical trial steps, of lost rays and of outliers.
        """
        rows = {
            f"{stage._inverted_grid.nx} × {stage._inverted_grid.nz}": {
                "misfit": stage.history.misfit.iloc[-1],
                "unphysical trials": int(stage.history.unphysical.sum()),
                "rays lost": int(stage.history.lost.iloc[-1]),
                "picks rejected": int(stage.outliers.sum()),
            }
            for stage in self.stages
        }
        return pd.DataFrame.from_dict(rows, "index").rename_axis("nodes")

    @property
    def _files(self) -> Ints:
        """The set of picks that each came in, counted from 1."""
        sizes = self._sizes or (len(self.tomogram.picks),)
        return np.repeat(np.arange(len(sizes)) + 1, sizes)

    def _listed(self, chosen: Bools, most: int = 8) -> str:
        lines, files = self.tomogram.picks.lines[chosen], self._files[chosen]
        if len(self._sizes) < 2:
            return listed(lines, most)
        return "; ".join(f"{listed(lines[files == k], most)} of file {k}" for k in np.unique(files))

    @property
    def _has_own_errors(self) -> bool:
        picks = self.tomogram.picks
        stated = picks.time_errors, picks.source_slope_errors, picks.receiver_slope_errors
        return any(own is not None and np.isfinite(own).any() for own in stated)

    @property
    def _slope_misfit(self) -> float:
        """The rms residual of the slopes over their rms, both with the robust weights."""
        tomogram, picks = self.tomogram, self.tomogram.picks
        both = tomogram.residuals[["ps", "pr"]], np.c_[picks.source_slopes, picks.receiver_slopes]
        left, whole = (tomogram.robust_weights @ np.nansum(one**2, axis=1) for one in both)
        return float(np.sqrt(left / whole))

    @property
    def _has_large_residuals(self) -> bool:
        """The picks' own errors are only relative, and so are no measure of this."""
        if self._has_own_errors:
            return self._slope_misfit > _LARGEST_SLOPE_MISFIT
        return bool(self.tomogram.history.misfit.iloc[-1] > 1)

    @property
    def _fit(self) -> str:
        if self._has_own_errors:
            return f"The residuals of the slopes are {self._slope_misfit:.1%} of the slopes."
        return _FIT.format(self.tomogram.history.misfit.iloc[-1])

    @property
    def _is_stuck(self) -> bool:
        return self.tomogram.stop == "stalled" and self._has_large_residuals

    @property
    def _is_poor(self) -> bool:
        """Whether the residuals are large, or are small only because many picks were rejected."""
        tomogram, direct = self.tomogram, self.tomogram.picks.transmitted
        rejected = max(tomogram.outliers[kind].mean() for kind in (direct, ~direct) if kind.any())
        large = self._has_large_residuals or tomogram.history.misfit.iloc[-1] > 1
        return bool(large or rejected > 0.25 or self._steep.mean() > 0.02)

    @property
    def _steep(self) -> Bools:
        """The picks, other than outliers, whose slopes no ray can have in the model."""
        picks, velocity = self.tomogram.picks, self.spline_model.velocity
        (sx, sz), (rx, rz) = picks.sources.T, picks.receivers.T
        at_source = picks.source_slopes * velocity(sx, sz, np.pi / 2)
        at_receiver = picks.receiver_slopes * velocity(rx, rz, ~picks.transmitted * np.pi / 2)
        sines = np.fmax(np.abs(at_source), np.abs(at_receiver))
        return (sines > 1.15) & ~self.tomogram.outliers

    def _cautions(self) -> list[str]:
        tomogram, picks, last = self.tomogram, self.tomogram.picks, self.tomogram.history.iloc[-1]
        notes, limit = [], self.options.max_iterations
        if self._has_large_residuals:
            remedy = _NOISY if "smooth_x" in self._chosen or self._has_own_errors else _POOR_FIT
            notes.append(self._fit + ("" if self._cause else f" {remedy}"))
        if self._cause:
            notes.append(self._cause)
        if tomogram.stop == "iterations":
            notes.append(f"The model was still changing after {limit} iterations.")
        if self._is_stuck:
            notes.append("The inversion did not converge: no step could lower the misfit further.")
        first = self.stages[0].history.misfit.iloc[0]
        if limit and self._has_large_residuals and last.misfit > 0.95 * first:
            notes.append(f"The misfit did not fall: it was {first:.2f} in the starting model.")
        if tomogram.outliers.any():
            notes.append(f"No pair of rays explains {self._listed(tomogram.outliers)}.")
        if (outside := int(last.outside)) - tomogram.outliers.sum() > 0.05 * len(picks):
            notes.append(f"{outside} picks have rays outside the grid: set a greater depth.")
        if (steep := self._steep).any():
            notes.append(f"In this model no ray can have the slopes of {self._listed(steep)}.")
        return notes

    def advice(self) -> list[str]:
        """Describe the reliability of the result.

        Returns
        -------
        list of str
            A sentence on the fit, one for each warning, the lines of the rejected picks, and
            what the kinds of pick cannot resolve.
        """
        notes = self._cautions() if self._has_large_residuals else [self._fit, *self._cautions()]
        notes += [line.removeprefix("Warning: ") for line in self._warnings_of_check]
        if (outliers := self.tomogram.outliers).sum() > 8:
            notes.append(f"The rejected picks are on {self._listed(outliers, 500)}.")
        if not self.tomogram.picks.transmitted.any():
            notes.append(
                "Surface picks alone do not determine the vertical velocity. In anisotropic rock "
                "all depths may be stretched, often by 5 to 10%, with no sign of it in the fit. "
                "Transmissions to a well remove this ambiguity."
            )
        return notes

    def next_steps(self) -> pd.DataFrame:
        """Suggest the runs to try next, in the words of the command's parameters.

        Returns
        -------
        pandas.DataFrame
            What to try, indexed by its purpose.
        """
        tomogram, grid, rows = self.tomogram, self.tomogram._inverted_grid, {}
        if self._cause:
            rows["correct the input"] = self._cause.split(": ")[1].partition(".")[0]
        if tomogram.outliers.any():
            lines = self._listed(tomogram.outliers)
            rows["use the rejected picks"] = f"look for multiples or mispicks on {lines}"
        if tomogram.stop == "iterations":
            rows["finish the inversion"] = "raise max_iterations"
        if not tomogram.picks.transmitted.any():
            rows["constrain the depths"] = "add transmissions to a well, even a few"
        used = np.sqrt(self._weights["smooth_x"] * self._weights["smooth_z"])
        both = f"{used / 10:.1g} and {used * 10:.1g}"
        rows["find the stable features"] = f"run with smoothing {both}, and compare the models"
        rows["test the grid"] = f"set nx to {grid.nx * 3 // 2} and nz to {grid.nz * 3 // 2}"
        if tomogram.model.hamiltonian.name != "isotropic":
            rows["test the anisotropy"] = "set medium to isotropic, and compare the misfits"
        return pd.DataFrame({"try": rows}).rename_axis("to")
