"""A Gaussian prior on the departure of a model from a reference.

The unknowns are spline fields: u = ln(p1 / p1 of the reference), and the change in each ratio
p2/p1, p3/p1. So p1 stays positive, and the penalties are quadratic. The field u has the Matérn
covariance whose precision is (κ² − ∇²)², as in Lindgren, Rue and Lindström (2011). At short range
that penalizes curvature. Beyond 1/κ it returns u to zero, where second differences alone would
continue a slope.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from slowness._runtime.types import Floats
from slowness.media.splines import SplineGrid
from slowness.stereo._penalty import differences
from slowness.stereo.model import SplineModel
from slowness.stereo.start import nodes

_LARGEST_LOG = 20.0  # keeps a wild trial step finite


class Shape(NamedTuple):
    """The covariance of u, but for its size, in natural logarithms.

    `length` is that of 1/κ along z, in heights of the grid, and `stretch` that of the ratio of
    the length along x to it. `growth` is that of the ratio of the standard deviations at the
    bottom and at the top.
    """

    length: float
    stretch: float
    growth: float


def _squared_differences(count: int, spacing: float) -> Floats:
    """The quadratic forms of the derivatives of orders 0, 1 and 2 along one axis."""
    rows = (np.diff(np.eye(count), order, axis=0) / spacing**order for order in range(3))
    return np.array([row.T @ row for row in rows])


class Prior:
    """Penalties on fields with the nodes of `grid`, which may be coarser than `reference`'s.

    The two `weights` are on u and on the differences of the ratios, and the picks choose those
    that are `free`. `isotropy` is on the ratios themselves, and `unit` is the weight that stands
    for 1 in the options. With a `free_trend`, a change in v₀ or g of a reference v₀ + gz costs
    nothing.
    """

    def __init__(
        self, reference: SplineModel, grid: SplineGrid, shape: Shape, *, free_trend: bool
    ) -> None:
        self.reference, self.grid = reference, grid
        self.weights, self.isotropy, self.unit = np.zeros(2), 0.0, 1.0
        self.free = np.zeros(2, dtype=bool)
        self._count, self.size = len(reference.coefficients), grid.nx * grid.nz
        x, z = nodes(reference.grid)
        same = grid == reference.grid
        across, down = (np.eye(len(x)), np.eye(len(z))) if same else grid.basis(x, z)
        self._spread = sparse.kron(sparse.csr_array(down), sparse.csr_array(across), "csr")
        self._gather = np.linalg.pinv(down), np.linalg.pinv(across).T
        self._trend = np.empty((self.size, 0))
        if free_trend:
            slowness = reference.coefficients[0] ** -0.5
            shapes = np.array([slowness, slowness * (z - z.mean())[:, None] / np.ptp(z)])
            self._trend = linalg.orth(self._on_nodes(shapes).T)
        free = self._trend.shape[1]
        self.ranks = np.array([self.size - free, (self._count - 1) * (self.size - 1)])
        steps = sparse.vstack(differences(grid.nz, grid.nx, 1))
        self._on_ratios = [(steps.T @ steps).toarray() for _ in range(self._count - 1)]
        self.reshape(shape)

    def _spacings(self, shape: Shape) -> tuple[float, float]:
        """Between the nodes along x and along z, in correlation lengths."""
        length = np.exp(shape.length) * (self.grid.bottom - self.grid.top)
        return self.grid.dx / length / np.exp(shape.stretch), self.grid.dz / length

    def matern(self, shape: Shape) -> tuple[Floats, float]:
        """The precision of u if its variance is 1 at mid-depth, and its log pseudo-determinant."""
        (dx, dz), (nz, nx) = self._spacings(shape), self.grid.shape
        x0, x1, x2 = _squared_differences(nx, dx)
        shrink = np.exp(-shape.growth * np.linspace(-0.5, 0.5, nz))
        down = _squared_differences(nz, dz) * np.outer(shrink, shrink) * (dx * dz / (4 * np.pi))
        across = np.array([x0 + 2 * x1 + x2, 2 * (x0 + x1), x0])
        # Its band is narrow if z varies fastest, as it does with the axes in this order.
        form = np.tensordot(across, down, (0, 0)).transpose(0, 2, 1, 3).reshape(self.size, -1)
        band = [np.pad(form.diagonal(k), (0, k)) for k in range(2 * nz + 1)]
        determinant = 2 * np.log(linalg.cholesky_banded(band, lower=True)[0]).sum()
        form = np.tensordot(down, across, (0, 0)).transpose(0, 2, 1, 3).reshape(self.size, -1)
        coupling = form @ self._trend
        inner = self._trend.T @ coupling
        form -= coupling @ np.linalg.solve(inner, coupling.T)
        return form, determinant - np.linalg.slogdet(inner)[1]

    def reshape(self, shape: Shape) -> None:
        self.shape, self._on_u = shape, self.matern(shape)[0]

    def _on_nodes(self, fields: Floats) -> Floats:
        return (self._gather[0] @ fields @ self._gather[1]).reshape(len(fields), -1)

    def unknowns(self, model: SplineModel) -> Floats:
        """The flattened fields that give `model`, which is on the reference's grid."""
        ours, theirs = model.coefficients, self.reference.coefficients
        fields = ours / ours[0] - theirs / theirs[0]
        fields[0] = np.log(ours[0] / theirs[0])
        return self._on_nodes(fields).ravel()

    def model(self, unknowns: Floats) -> SplineModel:
        theirs = self.reference.coefficients
        fields = (unknowns.reshape(self._count, -1) @ self._spread.T).reshape(theirs.shape)
        first = theirs[0] * np.exp(np.clip(fields[0], -_LARGEST_LOG, _LARGEST_LOG))
        ratios = theirs / theirs[0] + fields
        ratios[0] = 1
        return replace(self.reference, coefficients=first * ratios)

    def jacobian(self, model: SplineModel) -> sparse.csr_array:
        """The derivatives of the flattened coefficients by the unknowns."""
        fields = model.coefficients.reshape(self._count, -1)
        scaled = [sparse.diags_array(field) @ self._spread for field in fields]
        blocks = [
            [scaled[m], *(scaled[0] if k == m else None for k in range(1, self._count))]
            for m in range(self._count)
        ]
        return sparse.block_array(blocks, format="csr")

    def forms(self) -> list[tuple[int, slice, Floats]]:
        """For each field: which of the `weights` it has, its unknowns, and its quadratic form."""
        return [
            (min(m, 1), slice(m * self.size, (m + 1) * self.size), form)
            for m, form in enumerate([self._on_u, *self._on_ratios])
        ]

    def squares(self, unknowns: Floats) -> Floats:
        """What the square of each of the `weights` multiplies."""
        each = [unknowns[own] @ form @ unknowns[own] for _, own, form in self.forms()]
        return np.array([each[0], sum(each[1:])])

    def value(self, model: SplineModel) -> float:
        """The penalties' part of the objective."""
        unknowns = self.unknowns(model)
        anisotropy = self.isotropy * unknowns[self.size :]
        return float(self.weights**2 @ self.squares(unknowns) + anisotropy @ anisotropy)

    @property
    def to_options(self) -> Floats:
        """What turns the weight on u into `smooth_x` and `smooth_z`, at mid-depth."""
        dx, dz = self._spacings(self.shape)
        return np.sqrt(dx * dz / (4 * np.pi)) / np.array([dx, dz]) ** 2 / self.unit

    def subgrid_share(self, z: Floats) -> Floats:
        """The variance of u at the depths `z` beyond the nodes' Nyquist wavenumbers, over u's own.

        Outside the wavenumber k, the spectrum 1/(κ² + k²)² has the share 1/(1 + k²/κ²).
        """
        (dx, dz), grid = self._spacings(self.shape), self.grid
        angles = (np.arange(32) + 0.5) * np.pi / 64
        nyquist = np.pi / np.maximum(dx * np.cos(angles), dz * np.sin(angles))
        depths = np.clip((z - grid.top) / (grid.bottom - grid.top), 0, 1) - 0.5
        return np.mean(1 / (1 + nyquist**2)) * np.exp(2 * self.shape.growth * depths)
