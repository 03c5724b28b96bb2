"""One Gauss–Newton step on the model and all the ray segments.

The segments of a pick touch only its own nine residuals, and the centre of an event only those of
its picks, so both are eliminated in small blocks. That leaves one row for a lone scatterer, in
place of seven. LSQR solves what remains, with its Cholesky factor as the preconditioner.
"""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, lsqr

from slowness._runtime.parallel import spread
from slowness._runtime.types import Floats, Ints
from slowness.stereo._objective import Objective
from slowness.stereo._penalty import Penalty
from slowness.stereo.forward import State, block_diagonal

# Damped segments remove all but a trace of the other combinations of a pick's residuals.
_MIN_EIGENVALUE = 0.1
_ROWS_AT_ONCE = 1000


class Reduced:
    """The linearized data at `state`, which must have its sensitivities, less the segments.

    For each row, `picks` has its pick, and `shares` how much of it comes from the data and not
    from the focusing term.
    """

    def __init__(self, objective: Objective, state: State) -> None:
        self._objective, self._state = objective, state
        self._maps, self._residuals = objective.eliminated(state), objective.residuals(state)
        shares, vectors = np.linalg.eigh(self._maps[1])
        left = shares > _MIN_EIGENVALUE
        self.picks = np.nonzero(left)[0]
        self.shares = np.sum(vectors[:, :7] ** 2, axis=1)[left]
        scales = np.sqrt(objective.robust_weights[:, None] * shares * left)
        combinations = vectors.mT * scales[..., None]
        on_data = block_diagonal(combinations[..., :7] * objective.weights[:, None])

        def reduce(piece: tuple[slice, sparse.csr_array]) -> sparse.csr_array:
            picks, block = piece
            rows = 9 * picks.start + np.flatnonzero(left[picks])
            return on_data[rows][:, 7 * picks.start : 7 * picks.stop] @ block

        self._rows = spread(reduce, state.by_model)
        self._edges = np.cumsum([0, *(block.shape[0] for block in self._rows)])
        self._right = np.matvec(combinations, self._residuals)[left]
        # An orthonormal basis for what the centres can absorb, two columns to an event.
        on_centres = block_diagonal(combinations[..., 7:])[left.ravel()]
        on_centres = on_centres @ sparse.kron(objective.groups.T, np.eye(2), "csr")
        squares = (on_centres.T @ on_centres).tocsr()
        diagonal, across = squares.diagonal(), squares.diagonal(1)[::2]
        blocks = np.stack([diagonal[::2], across, across, diagonal[1::2]], -1).reshape(-1, 2, 2)
        sizes, axes = np.linalg.eigh(blocks)
        sizes[sizes <= 1e-10 * sizes[:, 1:]] = np.inf
        self._absorbed = on_centres @ block_diagonal(axes / np.sqrt(sizes)[:, None])

    def _project(self, values: Floats) -> Floats:
        return values - self._absorbed @ (self._absorbed.T @ values)

    def blocks(self, groups: Iterable[Ints]) -> Iterator[tuple[sparse.csr_array, Floats]]:
        """The matrix and the residuals of each group of rows, with the centres eliminated."""
        matrix, right = sparse.vstack(self._rows, format="csr"), self._project(self._right)
        absorbed = (self._absorbed.T @ matrix).tocsr()
        for rows in groups:
            yield matrix[rows] - self._absorbed[rows] @ absorbed, right[rows]


class System(Reduced):
    """The linearized problem with its penalties."""

    def __init__(self, objective: Objective, state: State) -> None:
        super().__init__(objective, state)
        assert isinstance(objective.penalty, Penalty)
        self._penalty = objective.penalty.matrix(state.model)
        self._penalties = objective.penalty.values(state.model)

    def cholesky(self, damping: float) -> Floats:
        """The upper factor of the coefficients' Hessian, of the data, penalties and `damping`."""
        normal = np.asfortranarray((self._penalty.T @ self._penalty).toarray())
        absorbed = sparse.csr_array((self._absorbed.shape[1], len(normal)))
        for first, block in zip(self._edges, self._rows, strict=False):
            normal = linalg.blas.dsyrk(1.0, block.toarray().T, 1.0, normal, overwrite_c=True)
            absorbed += self._absorbed[first : first + block.shape[0]].T @ block
        for first in range(0, absorbed.shape[0] * bool(absorbed.nnz), _ROWS_AT_ONCE):
            rows = absorbed[first : first + _ROWS_AT_ONCE].toarray()
            normal = linalg.blas.dsyrk(-1.0, rows.T, 1.0, normal, overwrite_c=True)
        normal[np.diag_indices_from(normal)] += damping**2 + 1e-12 * normal.diagonal().max()
        return linalg.cholesky(normal, overwrite_a=True, check_finite=False)

    def step(self, damping_factor: float) -> tuple[Floats, Floats]:
        """The changes in the coefficients and in the segments, with the damping so scaled."""
        objective, state, penalty = self._objective, self._state, self._penalty
        damping = damping_factor * objective.model_damping
        factor = self.cholesky(damping)
        solve = partial(linalg.solve_triangular, factor, check_finite=False)
        cuts = np.cumsum([len(self._right), penalty.shape[0]])

        def forward(scaled: Floats) -> Floats:
            change = solve(scaled)
            data = self._project(np.concatenate([block @ change for block in self._rows]))
            return np.concatenate([data, penalty @ change, damping * change])

        def adjoint(values: Floats) -> Floats:
            data, penalized, damped = np.split(values, cuts)
            parts = zip(self._rows, np.split(self._project(data), self._edges[1:-1]), strict=True)
            change = sum(part @ block for block, part in parts) + penalized @ penalty
            return solve(change + damping * damped, "T")

        right = np.r_[self._project(self._right), -self._penalties, np.zeros(len(factor))]
        operator = LinearOperator((len(right), len(factor)), forward, adjoint, dtype=float)
        change = solve(lsqr(operator, right, atol=1e-8, btol=1e-8, iter_lim=20)[0])
        moves = objective.moves(state, self._maps, change)
        return change.reshape(state.model.coefficients.shape), moves
