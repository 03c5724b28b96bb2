"""Barbieri's criterion, scored against the true model as in the source."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from slowness._errors import require_choice
from slowness._parallel import spread
from slowness._types import Floats
from slowness.crosswell.barbieri import Appraisal, barbieri
from slowness.crosswell.eigenimages import Filtered
from slowness.crosswell.thesis.study import Run
from slowness.inverse.rules import _first_minimum


@dataclass(frozen=True, eq=False)
class Verdict:
    """A `criterion` applied to a `run` at all 20 rungs, with the model `errors` in per cent."""

    run: Run
    criterion: str
    appraisal: Appraisal
    errors: Floats

    @property
    def rung(self) -> int:
        """The rung whose improved model is nearest the truth."""
        return _first_minimum(self.errors) + 1

    @property
    def filtered(self) -> Filtered:
        """The filtered pseudo-null matrix at that rung."""
        return self.appraisal.filtered(self.rung - 1)

    @property
    def slowness(self) -> Floats:
        """The improved model at that rung."""
        return self.appraisal.improved(self.rung - 1)

    def near_best(self, published: pd.DataFrame) -> pd.DataFrame:
        """Consecutive rungs, with our best on the row where `published` has its own."""
        first = self.rung - int(published["improved_error"].argmin())
        first = int(np.clip(first, 1, len(self.errors) - len(published) + 1))
        rows = [self._row(rung, None) for rung in range(first, first + len(published))]
        return pd.DataFrame(rows, index=published.index)

    def by_block(self, published: pd.DataFrame) -> pd.DataFrame:
        """At the best rung, each size of moving window in the column ``block``."""
        sizes = [None if size == "whole" else int(size) for size in published["block"]]
        return pd.DataFrame([self._row(self.rung, size) for size in sizes], index=published.index)

    def _row(self, rung: int, window: int | None) -> dict[str, float]:
        filtered = self.appraisal.filtered(rung - 1, window=window)
        improved = self.run.tomogram.slowness + filtered.image
        return {
            "rung": rung,
            "model_error": self.run.model_error,
            "improved_error": 100 * self.run.earth.error(improved),
            "suppressed": filtered.n_suppressed,
        }


def judge(runs: list[Run], criterion: str = "CB", omega: float | None = None) -> list[Verdict]:
    """Apply ``CB`` or ``CBM`` to each run, with `omega` as in `barbieri`."""
    require_choice("criterion", criterion, ("CB", "CBM"))
    return spread(partial(_judge, criterion, omega), runs, label=criterion)


def _judge(criterion: str, omega: float | None, run: Run) -> Verdict:
    lambdas = run._ladder
    appraisal = barbieri(run.tomogram, lambdas, modified=criterion == "CBM", omega=omega)
    errors = [100 * run.earth.error(appraisal.improved(k)) for k in range(len(lambdas))]
    return Verdict(run, criterion, appraisal, np.array(errors))
