"""Summing traces along diffraction curves, and the transpose: spreading an image along them.

Both take their samples and weights from `_curve`, which makes them exact adjoints.
"""

from typing import Any, NamedTuple

import numpy as np

from slowness._runtime.jit import bare_vector_kernel, kernel
from slowness._runtime.types import Floats, Ints

# The obliquity is the cosine of the reflection angle times that of the dip, and one over the
# stretch of the wavelet. The weight is the obliquity, tapered to zero between these two values.
_MUTED, _WHOLE = np.float32(0.25), np.float32(0.5)
_TAPER = np.float32(0.25)  # of the aperture
_ZERO, _HALF, _ONE, _TWO, _THREE = (np.float32(value) for value in (0, 0.5, 1, 2, 3))


class Operator(NamedTuple):
    """What all traces share. Images are ``[x, z]`` here."""

    times: Any  # and `first`: as in `traveltimes.Tables`
    first: Ints
    obliquity: Any  # per second of the change in time between the cells above and below
    x: Floats
    z: Floats
    tangent: float  # of the aperture
    t0: float  # and `dt`: of the filtered traces
    dt: float
    levels: int  # the longest triangle filter reaches zero this many samples from its centre


class Geometry(NamedTuple):
    """A row for each trace, with its source first and its receiver second."""

    before: Ints  # and `fraction`: as in `traveltimes.Stations`
    fraction: Floats
    step: Floats  # to the next trace, as a fraction of the gap between the two stations
    midpoint: Floats  # (x, z)


class _Curve(NamedTuple):
    """One trace's diffraction times down one column, as places in its bank of filtered copies."""

    time: Any
    shift: Any  # from this trace to the next, in samples
    nearness: Any  # one over the half-width of the aperture
    index: Any
    fraction: Any
    weight: Any


@kernel
def _empty_curve(nz: int) -> _Curve:
    rows = np.zeros((5, nz + 2), np.float32)
    return _Curve(rows[0], rows[1], rows[2], np.zeros(nz, np.uint32), rows[3], rows[4])


@bare_vector_kernel
def _columns(op: Operator, at: Geometry, trace: int, curve: _Curve) -> tuple[int, int]:
    """The columns that the tables of `trace` hold. It also sets the aperture."""
    for k in range(len(op.z)):
        curve.nearness[k] = 1 / max((op.z[k] - at.midpoint[trace, 1]) * op.tangent, 1e-6)
    s, r = at.before[trace, 0], at.before[trace, 1]
    firsts = op.first[s], op.first[s + 1], op.first[r], op.first[r + 1]
    return max(firsts), min(firsts) + op.times.shape[1]


@bare_vector_kernel
def _curve(op: Operator, at: Geometry, trace: int, column: int, count: int, curve: _Curve) -> int:
    """Fill `curve` for traces of `count` samples. Returns the first row within the aperture."""
    nz, distance = len(op.z), abs(op.x[column] - at.midpoint[trace, 0])
    shallowest = at.midpoint[trace, 1] + distance / op.tangent
    top = max(0, int(np.floor((shallowest - op.z[0]) / (op.z[1] - op.z[0]))) + 1)
    if top >= nz:
        return nz
    s, r, above = at.before[trace, 0], at.before[trace, 1], max(top - 1, 0)
    s0, s1 = op.times[s, column - op.first[s]], op.times[s + 1, column - op.first[s + 1]]
    r0, r1 = op.times[r, column - op.first[r]], op.times[r + 1, column - op.first[r + 1]]
    u, v = np.float32(at.fraction[trace, 0]), np.float32(at.fraction[trace, 1])
    du, dv = np.float32(at.step[trace, 0] / op.dt), np.float32(at.step[trace, 1] / op.dt)
    time, shift = curve.time[1:], curve.shift
    for k in range(np.uint64(above), np.uint64(nz)):
        by_source, by_receiver = s1[k] - s0[k], r1[k] - r0[k]
        time[k] = s0[k] + r0[k] + u * by_source + v * by_receiver
        shift[k] = abs(du * by_source + dv * by_receiver)
    curve.time[0], time[nz] = 2 * time[0] - time[1], 2 * time[nz - 1] - time[nz - 2]
    higher, lower, scale = curve.time, curve.time[2:], op.obliquity[column]
    nearness, index, fraction, weight = curve.nearness, curve.index, curve.fraction, curve.weight
    across, t0, rate = np.float32(distance), np.float32(op.t0), np.float32(1 / op.dt)
    last, longest = np.float32(count - 2), np.float32(op.levels - 1)
    for k in range(np.uint64(top), np.uint64(nz)):
        obliquity = min((lower[k] - higher[k]) * scale[k], _ONE)
        taper = _ramp((obliquity - _MUTED) * (_ONE / (_WHOLE - _MUTED)))
        weight[k] = obliquity * taper * _ramp((_ONE - across * nearness[k]) * (_ONE / _TAPER))
    for k in range(np.uint64(top), np.uint64(nz)):
        sample = min(max((time[k] - t0) * rate, _ZERO), last)  # the bank is zero at both ends
        whole, level = np.int32(sample), np.int32(min(max(shift[k] - _HALF, _ZERO), longest))
        index[k], fraction[k] = level * count + whole, sample - np.float32(whole)
    return top


@bare_vector_kernel
def _ramp(position: Any) -> Any:
    inside = min(max(position, _ZERO), _ONE)
    return inside * inside * (_THREE - _TWO * inside)


@kernel
def _triangles(samples: Any, bank: Any) -> None:
    """Row m of `bank` becomes the trace under a triangle that reaches m samples to each side."""
    box, total, count = samples.copy(), samples.copy(), len(samples)
    bank[0] = samples
    for m in range(1, len(bank)):
        _add_neighbours(samples, m, box)
        scale, row = np.float32(1 / (m + 1) ** 2), bank[m]
        for k in range(count):
            total[k] += box[k]
            row[k] = total[k] * scale
    bank[:, 0] = bank[:, -2:] = 0


@kernel
def _triangles_transposed(bank: Any, samples: Any) -> None:
    box, total = np.zeros_like(samples), np.zeros_like(samples)
    bank[:, 0] = bank[:, -2:] = 0
    for m in range(len(bank) - 1, -1, -1):
        total += bank[m] * np.float32(1 / (m + 1) ** 2)
        box += total
        if m:
            _add_neighbours(box, m, samples)
    samples += box


@bare_vector_kernel
def _add_neighbours(values: Any, distance: int, sums: Any) -> None:
    later, later_sums = values[distance:], sums[distance:]
    for k in range(len(later)):
        sums[k] += later[k]
    for k in range(len(later)):
        later_sums[k] += values[k]


@bare_vector_kernel
def _read(bank: Any, curve: _Curve, top: int, column: Any) -> None:
    following, index, fraction, weight = bank[1:], curve.index, curve.fraction, curve.weight
    for k in range(np.uint64(top), np.uint64(len(column))):
        early = bank[index[k]]
        column[k] += weight[k] * (early + fraction[k] * (following[index[k]] - early))


@kernel
def sum_traces(
    op: Operator, at: Geometry, data: Any, bins: Ints, slots: Ints, image: Any, gathers: Any
) -> None:
    """Add `data` to `image`, or to ``gathers[slot, bin]`` in a column whose slot is not −1."""
    count, curve = data.shape[1], _empty_curve(len(op.z))
    bank = np.empty((op.levels, count), np.float32)
    flat = bank.ravel()
    for trace in range(len(data)):
        _triangles(data[trace], bank)
        left, right = _columns(op, at, trace, curve)
        for j in range(left, right):
            top = _curve(op, at, trace, j, count, curve)
            if top < len(op.z):
                _read(
                    flat, curve, top, image[j] if slots[j] < 0 else gathers[slots[j], bins[trace]]
                )


@kernel
def spread_image(op: Operator, at: Geometry, image: Any, data: Any) -> None:
    """Add to `data` the transpose of `sum_traces`, applied to `image`."""
    count, curve = data.shape[1], _empty_curve(len(op.z))
    for trace in range(len(data)):
        bank = np.zeros(op.levels * count, np.float32)
        left, right = _columns(op, at, trace, curve)
        for j in range(left, right):
            for k in range(_curve(op, at, trace, j, count, curve), len(op.z)):
                value = curve.weight[k] * image[j, k]
                bank[curve.index[k]] += value - curve.fraction[k] * value
                bank[curve.index[k] + 1] += curve.fraction[k] * value
        _triangles_transposed(bank.reshape(op.levels, count), data[trace])
