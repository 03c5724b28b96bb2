"""What picks of one scatterer in a uniform medium can resolve."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from slowness._errors import InputError, require_count
from slowness._types import Floats
from slowness.stereo.forward import frechet
from slowness.stereo.inversion import locate
from slowness.stereo.model import Model
from slowness.survey import SlopePicks


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The SVD of a Fréchet matrix whose columns have been scaled to unit length.

    Attributes
    ----------
    values
        The singular values, largest first.
    vectors
        A column for each, and a row for x, z, each of the medium's parameters, and each leg's
        angle and time.
    """

    values: Floats
    vectors: pd.DataFrame

    @property
    def nullity(self) -> int:
        """How many singular values are zero, to rounding."""
        return int(np.sum(self.values < 1e-7 * self.values[0]))

    def resolution(self, dropped: int) -> pd.DataFrame:
        """R = V Vᵀ, without the vectors of the `dropped` smallest values."""
        require_count("dropped", dropped, 0)
        kept = self.vectors.iloc[:, : max(len(self.values) - dropped, 0)]
        return kept @ kept.T


def uniform_spectrum(picks: SlopePicks, model: Model) -> Spectrum:
    """For `picks` of one scatterer that fit `model`, which may change only as a whole."""
    if picks.transmitted.all():
        raise InputError("there must be picks of a scatterer")
    # In km and s, as in Barbosa (2005). The rows' units matter to an SVD.
    found = frechet(model, picks, locate(picks, model).legs)
    units = (
        found.data.index.get_level_values("name")
        .str[0]
        .map({"s": 1e3, "r": 1e3, "p": 1e-3, "t": 1})
    )
    matrix, names = found.matrix.toarray() / units.to_numpy()[:, None], found.unknowns.index
    legs = pd.DataFrame(matrix[:, : len(names)], columns=names)
    point = {axis: legs.xs(axis, axis=1, level="name").sum(axis=1) for axis in "xz"}
    medium = matrix[:, len(names) :].reshape(len(matrix), len(model.coefficients), -1).sum(axis=-1)
    legs = legs.drop(columns=["x", "z"], level="name")
    columns = pd.DataFrame(
        point
        | {f"p{k + 1}": column for k, column in enumerate(medium.T)}
        | {f"{name} {pick + 1}": legs[pick, name] for pick, name in legs.columns}
    )
    _, values, vectors = np.linalg.svd(columns / np.linalg.norm(columns, axis=0))
    return Spectrum(
        np.pad(values, (0, len(vectors) - len(values))), pd.DataFrame(vectors.T, columns.columns)
    )
