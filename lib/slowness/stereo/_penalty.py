"""The penalties on a model's roughness and anisotropy."""

import numpy as np
from scipy import sparse

from slowness._runtime.types import Floats
from slowness.stereo.model import SplineModel
from slowness.stereo.options import GaussNewtonOptions


def differences(nz: int, nx: int, order: int) -> list[sparse.csr_array]:
    """Between neighbouring coefficients of one field, along x and along z."""
    along_x, along_z = (sparse.csr_array(np.diff(np.eye(n), order, axis=0)) for n in (nx, nz))
    return [
        sparse.kron(sparse.eye_array(nz), along_x, "csr"),
        sparse.kron(along_z, sparse.eye_array(nx), "csr"),
    ]


class Penalty:
    """Rows whose squares join the objective, for models like `start`, all times `scale`."""

    def __init__(self, start: SplineModel, options: GaussNewtonOptions, scale: float) -> None:
        count, nz, nx = start.coefficients.shape
        along_x, along_z = differences(nz, nx, options.order)
        smooth = sparse.vstack([options.smooth_x * along_x, options.smooth_z * along_z])
        departure = np.eye(count)[1:] - np.outer(start.hamiltonian.isotropic[1:], np.eye(count)[0])
        isotropy = sparse.kron(options.isotropy * departure, sparse.eye_array(nz * nx), "csr")
        self._linear = scale * sparse.vstack([sparse.kron(np.eye(count), smooth, "csr"), isotropy])
        # A ratio of parameters is a pure number, so a typical parameter gives it their unit.
        weight = scale * options.smooth_anisotropy * start.coefficients[0].mean()
        steps = sparse.vstack(differences(nz, nx, 1))
        self._on_ratios = weight * sparse.kron(np.eye(count - 1), steps, "csr")

    def values(self, model: SplineModel) -> Floats:
        ratios = model.coefficients[1:] / model.coefficients[0]
        return np.r_[self._linear @ model.coefficients.ravel(), self._on_ratios @ ratios.ravel()]

    def value(self, model: SplineModel) -> float:
        return float(np.sum(self.values(model) ** 2))

    def matrix(self, model: SplineModel) -> sparse.csr_array:
        """The derivatives of `values` by the flattened coefficients."""
        first, *others = model.coefficients.reshape(len(model.coefficients), -1)
        if not others:
            return self._linear.tocsr()
        by_first = sparse.vstack([sparse.diags_array(-other / first**2) for other in others])
        by_others = sparse.diags_array(np.tile(1 / first, len(others)))
        by_ratios = self._on_ratios @ sparse.hstack([by_first, by_others])
        return sparse.vstack([self._linear, by_ratios], format="csr")
