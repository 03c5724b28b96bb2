"""The solution on one spline grid, with its ray coverage and its uncertainty."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg

from slowness._runtime.types import Bools, Floats
from slowness.grid import Grid
from slowness.media.splines import SplineGrid
from slowness.stereo._evidence import Estimate
from slowness.stereo._objective import Objective
from slowness.stereo._step import System
from slowness.stereo.forward import DATA, RaySegments, State
from slowness.stereo.model import SplineModel, slowness_and_rates
from slowness.survey import SlopePicks


@dataclass(frozen=True, eq=False)
class SplineTomogram:
    """The spline model and the ray segments that explain the picks, on one grid.

    Parameters
    ----------
    model : SplineModel
        Where the iterations ended.
    segments : RaySegments
        The scatterer and the two rays of each pick.
    picks : SlopePicks
        The data that were inverted.
    residuals : pandas.DataFrame
        Observed minus predicted, in m, s/m and s, with a row for each pick and the columns sx, sz,
        ps, rx, rz, pr and t. NaN where a pick has no such datum, or its ray is lost.
    robust_weights : ndarray
        For each pick, from 0 to 1: 0 if its ray is lost, and else 1 unless the loss is robust.
    history : pandas.DataFrame
        For the start and each iteration: the ``misfit`` (rms over the errors), the ``step`` as a
        fraction of the full one, how many trial steps were ``unphysical``, and how many picks
        had rays ``outside`` the grid, where the model is extrapolated, or ``lost`` far beyond it.
    stop : str
        "misfit", "step" or "iterations": the rule that ended it. "stalled" if twice running no
        step could lower the objective, which rounding or a local minimum may cause.
    """

    model: SplineModel
    segments: RaySegments
    picks: SlopePicks
    residuals: pd.DataFrame
    robust_weights: Floats
    history: pd.DataFrame
    stop: str
    _objective: Objective = field(repr=False)
    _estimate: Estimate | None = field(default=None, repr=False)

    @property
    def outliers(self) -> Bools:
        """The mask of the picks that no rays explain, whose robust weights are below 0.1."""
        return self.robust_weights < 0.1

    @property
    def _inverted_grid(self) -> SplineGrid:
        """That of the unknowns, which is coarser than the model's if the start is kept."""
        return self.model.grid if self._estimate is None else self._estimate.prior.grid

    def paths(self, count: int = 30) -> Floats:
        """Trace the rays from each scatterer to its source and to its receiver.

        Parameters
        ----------
        count : int, optional
            Points on each ray, at even times.

        Returns
        -------
        ndarray
            ``[pick, segment, point, (x, z)]``, in m.
        """
        segments = self.segments
        rays = self.model.rays(segments.points[:, None], segments.angles, segments.times, count)
        return rays.positions.reshape(-1, 2, count, 2)

    def coverage(self, grid: Grid, among: ArrayLike | None = None) -> Bools:
        """Find the cells that rays cross, with gaps of up to two cells filled.

        Parameters
        ----------
        grid : Grid
            The cells to test.
        among : array_like of bool, optional
            A mask of the picks that count. By default all do, unless their rays are lost.

        Returns
        -------
        ndarray of bool
            Of the shape ``(nz, nx)``.
        """
        chosen = True if among is None else np.asarray(among, dtype=bool)
        return covered(grid, self.paths(60)[chosen & (self.robust_weights > 0)])

    @cached_property
    def _covariance(self) -> Floats:
        if self._estimate is not None:
            return self._estimate.covariance(self.model)
        objective = self._objective.undamped()
        state = objective.state(self.model, self.segments.rows, sensitive=True)
        factor = System(objective, state).cholesky(0.0)
        return linalg.cho_solve((factor, False), np.eye(len(factor)))

    def uncertainty(self, grid: Grid, angle: float = 0.0) -> Floats:
        """Compute the posterior standard deviation of the phase velocity.

        Parameters
        ----------
        grid : Grid
            The cells at whose centres it is wanted.
        angle : float, optional
            The direction of the slowness, in radians from z towards x.

        Returns
        -------
        ndarray
            In m/s, of the shape ``(nz, nx)``.

        Notes
        -----
        The covariance of the coefficients is the inverse of the Gauss–Newton Hessian, once the
        ray segments are eliminated. So it is linearized, and takes the penalties as prior
        knowledge. With fixed weights it also relies on the stated errors.

        Where `invert` chose the weights or kept the start, it uses the estimated errors, and adds
        the prior's variance at the wavelengths that are too short for the nodes. It is then the
        deviation, at a point, from the smooth medium whose rays the picks follow. It leaves out
        layers thinner than the waves resolve, errors that the model can absorb, such as those of
        many multiples, and any anisotropy that the medium lacks.
        """
        rates = slowness_and_rates(self.model, grid.x, grid.z[:, None], angle)
        by_parameter = -rates[..., 1:] / rates[..., :1] ** 2
        across, down = self.model.grid.basis(grid.x, grid.z)
        covariance = self._covariance.reshape(self.model.coefficients.shape * 2)
        by_depth = np.einsum("zj,mjinlk,zl->zmink", down, covariance, down, optimize=True)
        local = np.einsum("xi,zmink,xk->zxmn", across, by_depth, across, optimize=True)
        variance = np.vecdot(by_parameter, np.matvec(local, by_parameter))
        if self._estimate is not None:  # a change in ln v² is twice that in ln v
            variance += self._estimate.subgrid_variance(grid.z[:, None]) / (2 * rates[..., 0]) ** 2
        return np.sqrt(variance)


def tomogram_at(
    objective: Objective, state: State, history: list[dict[str, float]], stop: str
) -> SplineTomogram:
    """The result of an iteration that ended at `state`."""
    has, picks = (objective.weights > 0) & state.kept[:, None], objective.picks
    residuals = pd.DataFrame(np.where(has, objective.observed - state.data, np.nan), columns=DATA)
    table = pd.DataFrame(history).rename_axis("iteration")
    weights, segments = objective.robust_weights * state.kept, RaySegments.from_rows(state.rows)
    return SplineTomogram(state.model, segments, picks, residuals, weights, table, stop, objective)


def covered(grid: Grid, paths: Floats) -> Bools:
    """The cells of `grid` that hold a point of `paths`, with gaps of two cells filled."""
    from scipy.ndimage import binary_closing

    left, right, bottom, top = grid.extent
    x, z = paths.reshape(-1, 2).T
    hits = np.histogram2d(z, x, grid.shape, [(top, bottom), (left, right)])[0] > 0
    return binary_closing(np.pad(hits, 2), np.ones((3, 3)))[2:-2, 2:-2]
