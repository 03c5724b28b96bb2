"""The size of the errors and the weights of the prior, estimated from the linearized problem.

The weights maximize the marginal likelihood, by the fixed-point iteration of MacKay (1992). That
assumes independent errors, and would fit correlated ones as structure. So the variance that it
is given comes from the cluster-robust (sandwich) covariance, with neighbouring picks as clusters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import linalg

from slowness._runtime.parallel import checkpoint
from slowness._runtime.types import Floats, Ints
from slowness.stereo._objective import Objective
from slowness.stereo._prior import Prior, Shape
from slowness.stereo._step import Reduced
from slowness.stereo.forward import State
from slowness.stereo.model import SplineModel

# Prior standard deviations of ln v², and of the change in a ratio between nodes. Each counts as
# one observation, as do the stated errors, and so decides only where the picks say nothing.
TYPICAL = np.array([0.1, 0.02])
LARGEST = np.array([0.5, 0.2])
# Of the stated errors. Exact picks would else have the prior loosen to fit what the rays and the
# linearization get wrong, as they do for a scatterer that is nearly on the direct ray.
_LEAST_SCALE = 0.2
# The mean and the spread of a Gaussian prior on the shape. Rock is layered, and since the picks
# see least at depth, a model that is quiet there is never inferred from the part above.
USUAL_SHAPE, _SHAPE_SPREAD = Shape(np.log(0.15), np.log(3), 0.5), np.array([0.7, 0.7, 0.6])
_LEAST = np.array([-np.inf, -np.inf, 0.0, -np.inf])
_DIFFERENCE, _LONGEST_STEP = 0.2, 1.0  # in those logarithms


@dataclass(frozen=True, eq=False)
class Estimate:
    """What the picks say of their errors and of the `prior`.

    `scale` is the size of the errors over the stated ones, `design_effect` the factor by which
    their correlation raises its square, and `variance` the result, with a floor. `deviations`
    are the prior's, `parameters` is the effective number of unknowns that the picks determine,
    and `inverse` is the inverse of the Hessian.
    """

    prior: Prior
    scale: float
    design_effect: float
    variance: float
    deviations: Floats
    parameters: float
    inverse: Floats

    def covariance(self, model: SplineModel) -> Floats:
        """The posterior covariance of the flattened coefficients."""
        jacobian = self.prior.jacobian(model)
        return self.variance * (jacobian @ (jacobian @ self.inverse).T)

    def subgrid_variance(self, z: Floats) -> Floats:
        """The prior variance of ln v² at depths `z`, in wavelengths too short for the nodes."""
        return self.deviations[0] ** 2 * self.prior.subgrid_share(z)


class _Cluster(NamedTuple):
    """Some `rows` of the reduced system, dense in the `columns` that their rays touch."""

    rows: Ints
    columns: Ints
    matrix: Floats
    residuals: Floats


def _clusters(points: Floats, rows: Ints, most: float) -> list[Ints]:
    """Halve `rows` across the longer side of their `points`, until no part has over `most`."""
    if len(rows) <= most:
        return [rows]
    along = points[rows, points[rows].std(axis=0).argmax()]
    halves = np.array_split(rows[np.argsort(along, kind="stable")], 2)
    return [part for half in halves for part in _clusters(points, half, most)]


def _cholesky(matrix: Floats) -> Floats:
    checkpoint()
    return linalg.cholesky(matrix.T, overwrite_a=True, check_finite=False)


def _newton_step(function: Callable[[Floats], float], point: Floats, least: Floats) -> Floats:
    """A point from `least` up at which `function` is no larger, by finite differences."""
    here, axes = function(point), _DIFFERENCE * np.eye(len(point))
    up, down = (np.array([function(point + sign * axis) for axis in axes]) for sign in (1, -1))
    gradient, hessian = (up - down) / 2, np.diag(up + down - 2 * here)
    for i, j in combinations(range(len(point)), 2):
        hessian[i, j] = hessian[j, i] = function(point + axes[i] + axes[j]) - up[i] - up[j] + here
    free, step = (point > least) | (gradient < 0), np.zeros(len(point))
    curvatures, directions = np.linalg.eigh(hessian[np.ix_(free, free)])
    curvatures = np.maximum(np.abs(curvatures), 2 * _DIFFERENCE**2)
    step[free] = -_DIFFERENCE * directions @ (gradient[free] @ directions / curvatures)
    step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
    trials = (np.maximum(point + share * step, least) for share in (1, 0.3))
    return next((trial for trial in trials if function(trial) < here), point)


class Linearized:
    """The normal equations for the unknowns of `prior`, at a `state` with its sensitivities."""

    def __init__(self, objective: Objective, prior: Prior, state: State) -> None:
        reduced, picks = Reduced(objective.undamped(), state), objective.picks
        self.prior, self.unknowns = prior, prior.unknowns(state.model)
        self.jacobian = prior.jacobian(state.model)
        self._robust, self._cauchy = objective.robust_weights[reduced.picks], objective.cauchy
        self._shares = reduced.shares
        points = np.where(picks.transmitted[:, None], picks.receivers, state.rows[:, :2])
        count = len(reduced.picks)
        groups = _clusters(points[reduced.picks], np.arange(count), 1.5 * np.sqrt(count))
        self._normal = np.zeros((len(self.unknowns),) * 2)
        self._right, self._clusters = np.zeros(len(self.unknowns)), []
        for rows, (block, residuals) in zip(groups, reduced.blocks(groups), strict=True):
            block = block @ self.jacobian
            columns = np.flatnonzero(np.bincount(block.indices))
            matrix = block[:, columns].toarray()
            self._normal[np.ix_(columns, columns)] += matrix.T @ matrix
            self._right[columns] += residuals @ matrix
            self._clusters.append(_Cluster(rows, columns, matrix, residuals))

    def _penalized(self, weights: Floats) -> tuple[Floats, Floats]:
        """The matrix and the right side of the normal equations of a step."""
        prior, hessian, right = self.prior, self._normal.copy(), self._right.copy()
        for which, own, form in prior.forms():
            hessian[own, own] += weights[which] ** 2 * form
            right[own] -= weights[which] ** 2 * (form @ self.unknowns[own])
        isotropy = prior.isotropy**2 * (np.arange(len(right)) >= prior.size)
        hessian[np.diag_indices_from(hessian)] += isotropy + 1e-12 * hessian.diagonal().max()
        return hessian, right - isotropy * self.unknowns

    def solve(self, damping: float = 0.0) -> tuple[Floats, Floats]:
        """The step, and the upper Cholesky factor of its matrix. `damping` is per coefficient."""
        hessian, right = self._penalized(self.prior.weights)
        hessian[np.diag_indices_from(hessian)] += damping**2 * self.jacobian.power(2).sum(axis=0)
        factor = _cholesky(hessian)
        return linalg.cho_solve((factor, False), right, check_finite=False), factor

    def improve_shape(self, variance: float) -> None:
        """Move the prior's shape, and the weight on u, up the marginal likelihood."""
        prior, size = self.prior, self.prior.size
        hessian, right = self._penalized(prior.weights * [0, 1])
        normal, right_u = hessian[:size, :size], right[:size]
        if len(right) > size:  # the ratios are integrated out
            coupling = linalg.solve(hessian[size:, size:], hessian[size:, :size], assume_a="pos")
            normal = normal - hessian[:size, size:] @ coupling
            right_u = right_u - right[size:] @ coupling
        data = right_u + normal @ self.unknowns[:size]

        def deviance(point: Floats) -> float:
            """−2 ln of the posterior density of the shape and of the log of u's deviation."""
            form, determinant = prior.matern(Shape(*point[:3]))
            weight = variance * np.exp(-2 * point[3])
            factor = _cholesky(normal + weight * form)
            explained = linalg.solve_triangular(factor, data, "T", check_finite=False)
            volume = 2 * np.log(factor.diagonal()).sum() - determinant
            volume -= prior.ranks[0] * np.log(weight)
            belief = np.sum(((point[:3] - USUAL_SHAPE) / _SHAPE_SPREAD) ** 2)
            belief += TYPICAL[0] ** 2 * np.exp(-2 * point[3]) + 2 * point[3]
            return float(volume - explained @ explained / variance + belief)

        first = np.r_[prior.shape, np.log(np.sqrt(variance) / prior.weights[0])]
        *shape, deviation = _newton_step(deviance, first, _LEAST)
        prior.reshape(Shape(*shape))
        prior.weights = np.array(
            [np.sqrt(variance) / min(np.exp(deviation), LARGEST[0]), prior.weights[1]]
        )

    def estimate(self, largest: Floats) -> Estimate:
        """One fixed-point update of the free weights, to deviations of at most `largest`."""
        prior, (step, factor) = self.prior, self.solve()
        upper = linalg.lapack.dpotri(factor, overwrite_c=True)[0]
        inverse = upper + np.triu(upper, 1).T
        determined = prior.ranks.astype(float)
        for which, own, form in prior.forms():
            determined[which] -= prior.weights[which] ** 2 * np.vdot(inverse[own, own], form)
        squares = prior.squares(self.unknowns + step)
        deviations = np.sqrt((squares + TYPICAL**2) / (np.maximum(determined, 0) + 1))
        independent, clustered, parameters = self._variances(step, inverse)
        variance = max(independent, clustered, _LEAST_SCALE**2)
        given = np.sqrt(variance) / np.maximum(prior.weights, 1e-12)
        deviations = np.where(prior.free, np.minimum(deviations, largest), given)
        errors = independent**0.5, max(clustered / independent, 1.0), variance
        return Estimate(prior, *errors, deviations, parameters, inverse)

    def _variances(self, step: Floats, inverse: Floats) -> tuple[float, float, float]:
        """The errors' variance as independent and as clustered, and the trace of the hat matrix.

        Both are the factor that turns `inverse` into the covariance of an M-estimate (Huber,
        1981), to which a gross outlier adds nothing. Each cluster's residuals are first restored
        for the part that the fit absorbed (Bell and McCaffrey, 2002).
        """
        squares = clustered = parameters = slope = 0.0
        for rows, columns, matrix, residuals in self._clusters:
            left, weights = residuals - matrix @ step[columns], self._robust[rows]
            hat = matrix @ inverse[np.ix_(columns, columns)] @ matrix.T
            leverages, axes = np.linalg.eigh(hat)
            squares += float(weights @ left**2)
            clustered += np.sum((left @ axes) ** 2 * leverages / np.maximum(1 - leverages, 0.01))
            parameters += leverages.sum()
            slope += weights @ (self._shares[rows] - 2 * left**2 / self._cauchy)
        count, weight = self._shares.sum(), self._shares @ self._robust
        slope = max(slope, weight / 2)
        independent = (squares * count * weight / slope**2 + 1) / (max(count - parameters, 0) + 1)
        return independent, clustered / parameters * (weight / slope) ** 2, parameters
