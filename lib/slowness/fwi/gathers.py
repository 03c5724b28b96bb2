"""Observed shot gathers, and their comparison with predicted ones."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve, toeplitz

from slowness._runtime.types import Floats
from slowness.waves.shots import Field

_MOST_TAPS, _DAMPING = 256, 1e-6
_BLOCK = 2**22  # delayed samples that are held at once


@dataclass(frozen=True, eq=False)
class Gather:
    """One shot's filtered `data`, and weights `by_trace` and `by_time` that give them unit norm.

    `by_time` is one row, or has a row for each trace. With `n_taps`, predictions first pass
    through the causal filter of that length which fits best. It represents an unknown wavelet.
    """

    data: Field
    by_trace: Field
    by_time: Field
    n_taps: int

    @classmethod
    def weighted(cls, data: Field, by_trace: Floats, by_time: Floats, match: bool) -> "Gather":
        """Scale the weights, and choose the length of the filter if there is one to `match`."""
        norm = np.linalg.norm(by_trace[:, None] * data * by_time) or np.inf
        n_taps = min(_MOST_TAPS, data.shape[1] // 2) if match else 0
        return cls(data, (by_trace / norm).astype(data.dtype), by_time.astype(data.dtype), n_taps)

    def _normal_equations(self, predicted: Field) -> tuple[Floats, Floats]:
        """The lower triangle of the filter's matrix, damped, and the right-hand side."""
        weighted, taps = (self.by_trace[:, None] * predicted).astype(float), self.n_taps
        data, count = self.by_trace[:, None] * self.data, predicted.shape[1]
        normal, right = np.zeros((taps, taps)), np.zeros(taps)
        if self.by_time.ndim == 1:  # the sum over the traces can then come first
            gram, cross = weighted.T @ weighted, weighted.T @ data
            emphasis = np.r_[self.by_time.astype(float) ** 2, np.zeros(taps)]
            shifts = sliding_window_view(emphasis, count)[:taps]
            for gap in range(taps):
                later = np.arange(gap, taps)
                normal[later, later - gap] = shifts[gap:, : count - gap] @ gram.diagonal(gap)
                right[gap] = shifts[gap, : count - gap] @ cross.diagonal(gap)
        else:
            delayed = sliding_window_view(np.pad(weighted, [(0, 0), (taps - 1, 0)]), taps, axis=1)
            samples = np.argwhere(self.by_time * self.by_trace[:, None])
            for block in np.array_split(samples, 1 + len(samples) * taps // _BLOCK):
                at = tuple(block.T)
                design = self.by_time[at][:, None] * delayed[at][:, ::-1]
                normal += design.T @ design
                right += design.T @ (self.by_time[at] * data[at])
        normal[np.diag_indices(taps)] += _DAMPING * normal[0, 0] + np.finfo(float).tiny
        return normal, right

    def matching_filter(self, predicted: Field) -> Floats:
        """The least-squares filter from `predicted` to the data."""
        return _solve(*self._normal_equations(predicted))

    def matched(self, predicted: Field) -> Field:
        """`predicted` as it is compared with the data."""
        if not self.n_taps:
            return predicted
        return predicted @ _convolution(self.matching_filter(predicted), predicted)

    def least_squares(self, shaped: Field) -> tuple[float, Field]:
        """The squared norm of the weighted residual, and its derivative by `shaped`."""
        weights = self.by_trace[:, None] * self.by_time
        residual = weights * (shaped - self.data)
        return float(np.square(residual).sum(dtype=float)), 2 * weights * residual

    def of_shaped(self, shaped: Field) -> tuple[float, Field]:
        """The misfit of traces that have passed the filter, and its derivative by them."""
        return self.least_squares(shaped)

    def compare(self, predicted: Field) -> tuple[float, Field]:
        """The misfit, and its derivative by `predicted`, which includes the filter's change."""
        if not self.n_taps:
            return self.of_shaped(predicted)
        precise = predicted.astype(float)
        normal, right = self._normal_equations(precise)
        taps = _solve(normal, right)
        matrix = _convolution(taps, precise)
        value, by_shaped = self.of_shaped(shaped := precise @ matrix)
        products = precise.T @ by_shaped
        adjoint = _solve(normal, np.array([products.trace(lag) for lag in range(self.n_taps)]))
        other = _convolution(adjoint, precise)
        emphasis = np.square(self.by_trace[:, None] * self.by_time, dtype=float)
        derivative = (by_shaped - emphasis * (precise @ other)) @ matrix.T
        derivative += (emphasis * (self.data - shaped)) @ other.T
        derivative -= 2 * _DAMPING * (adjoint @ taps) * emphasis * precise
        return value, derivative.astype(predicted.dtype)


def _solve(normal: Floats, right: Floats) -> Floats:
    return np.asarray(solve(normal, right, lower=True, assume_a="pos", check_finite=False))


def _convolution(taps: Floats, traces: Field) -> Field:
    """The matrix that applies a causal filter to `traces` from the right."""
    first_row = np.zeros(traces.shape[1], traces.dtype)
    first_row[: len(taps)] = taps
    return np.asarray(np.triu(toeplitz(first_row)))
