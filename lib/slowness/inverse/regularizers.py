"""The matrices D that measure how rough a model is."""

from dataclasses import dataclass
from math import comb

import numpy as np
from scipy import sparse

from slowness._errors import require_choice
from slowness._types import Floats
from slowness.grid import Grid

_NAMES = ("D0", "D1", "D2", "D1H", "D2H")


@dataclass(frozen=True, eq=False)
class Regularizer:
    """A sparse `matrix` D, and as orthonormal columns the `null_space` that it ignores."""

    matrix: sparse.csr_array
    null_space: Floats


def regularizer(name: str, grid: Grid) -> Regularizer:
    """Finite differences of a model on `grid`, per metre.

    ``D0`` is the identity. ``D1`` and ``D2`` stack the first or second differences along x
    on those along z. ``D1H`` and ``D2H`` take x alone, and so leave layering free. There is
    a row only where the whole stencil fits, so all but ``D0`` annihilate a constant.

    Examples
    --------
    >>> regularizer("D1H", Grid(nx=3, nz=1, dx=2.0, dz=2.0)).matrix.toarray()
    array([[-0.5,  0.5,  0. ],
           [ 0. , -0.5,  0.5]])
    """
    require_choice("regularizer", name, _NAMES)
    if name == "D0":
        return Regularizer(sparse.eye_array(grid.size, format="csr"), np.zeros((grid.size, 0)))
    order = int(name[1])
    blocks = [sparse.kron(sparse.eye_array(grid.nz), _difference(grid.nx, grid.dx, order))]
    free_in_z = np.eye(grid.nz)
    if not name.endswith("H"):
        along_z = _difference(grid.nz, grid.dz, order)
        blocks.append(sparse.kron(along_z, sparse.eye_array(grid.nx)))
        free_in_z = _polynomials(grid.nz, order)
    matrix = sparse.csr_array(sparse.vstack(blocks))
    matrix.eliminate_zeros()
    return Regularizer(matrix, np.kron(free_in_z, _polynomials(grid.nx, order)).astype(float))


def _difference(count: int, spacing: float, order: int) -> sparse.csr_array:
    if count <= order:
        return sparse.csr_array((0, count))
    stencil = [(-1) ** (order - k) * comb(order, k) / spacing**order for k in range(order + 1)]
    return sparse.diags_array(stencil, offsets=range(order + 1), shape=(count - order, count))


def _polynomials(count: int, order: int) -> Floats:
    """An orthonormal basis of the polynomials that a difference of `order` removes."""
    return np.linalg.qr(np.vander(np.linspace(-1, 1, count), min(order, count)))[0]
