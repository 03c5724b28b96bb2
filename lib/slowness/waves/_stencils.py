"""What the acoustic and elastic kernels share.

Positions count groups of 64 bytes. `row` is the number of groups in a row. Element k of a
plane on faces lies above, or to the left of, cell k.
"""

from typing import Any

import numpy as np

from slowness._jit import bare_kernel, inlined
from slowness._lanes import load, multiply_add, repeat, shifted
from slowness._types import Ints
from slowness.waves.mesh import ALIGN, FIRST
from slowness.waves.shots import Field

GROWTH = 4  # steps between looks at the box, in which a wave crosses under four cells


def first_weights(dx: float, dz: float, dtype: Any) -> Field:
    """The weights of a staggered derivative along x, then along z."""
    return np.outer([1 / dx, 1 / dz], FIRST).ravel().astype(dtype)


def faintest(strongest: float, dtype: Any) -> float:
    """The amplitude below which a wave has not arrived yet."""
    return float(np.finfo(dtype).eps * strongest / 8)


@inlined
def pair(weights: Field, first: int) -> Any:
    return repeat(weights[first]), repeat(weights[first + 1])


@inlined
def x_to_faces(plane: Field, at: int, w: Any) -> Any:
    left, here, right = load(plane, at - 1), load(plane, at), load(plane, at + 1)
    far = shifted(here, right, 1) - shifted(left, here, -2)
    return multiply_add(w[0], here - shifted(left, here, -1), w[1] * far)


@inlined
def x_to_cells(plane: Field, at: int, w: Any) -> Any:
    left, here, right = load(plane, at - 1), load(plane, at), load(plane, at + 1)
    far = shifted(here, right, 2) - shifted(left, here, -1)
    return multiply_add(w[0], shifted(here, right, 1) - here, w[1] * far)


@inlined
def z_to_faces(plane: Field, at: int, row: int, w: Any) -> Any:
    far = load(plane, at + row) - load(plane, at - 2 * row)
    return multiply_add(w[0], load(plane, at) - load(plane, at - row), w[1] * far)


@inlined
def z_to_cells(plane: Field, at: int, row: int, w: Any) -> Any:
    return z_to_faces(plane, at + row, row, w)


@bare_kernel
def grow(plane: Field, box: Ints, whole: Ints, faint: float) -> None:
    """Move out each side of `box` that the wave has come near."""
    top, bottom, left, right = box[0], box[1], box[2], box[3]
    if top > whole[0] and _loud(plane[top + GROWTH, left:right], faint):
        box[0] = max(top - GROWTH, whole[0])
    if bottom < whole[1] and _loud(plane[bottom - 1 - GROWTH, left:right], faint):
        box[1] = min(bottom + GROWTH, whole[1])
    if left > whole[2] and _loud(plane[top:bottom, left + GROWTH], faint):
        box[2] = left - ALIGN
    if right < whole[3] and _loud(plane[top:bottom, right - 1 - GROWTH], faint):
        box[3] = right + ALIGN


@bare_kernel
def _loud(line: Field, faint: float) -> bool:
    count = 0
    for k in range(len(line)):
        count += abs(line[k]) > faint
    return count > 0
