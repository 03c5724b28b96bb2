"""The kernel of the elastic equations, in velocity and stress on a staggered grid.

Normal stresses lie in the cells, each velocity on the faces that it crosses, and the shear
stress in the corners.
"""

from typing import NamedTuple

from slowness._jit import bare_kernel
from slowness._lanes import load, multiply_add, repeat, store
from slowness._types import Ints
from slowness.waves._stencils import pair, x_to_cells, x_to_faces, z_to_cells, z_to_faces
from slowness.waves.shots import Field

VX, VZ, XX, ZZ, XZ = range(5)


class Operator(NamedTuple):
    """An earth on a mesh."""

    planes: Field  # dt times 1/ρ on the x and z faces, λ + μ and μ in the cells, μ in the corners
    weights: Field
    gx: Field  # Cerjan's factors in the cells, then on the faces
    gz: Field
    edge_x: Field  # [side, vx or xz, row]: the one-way condition's factor on the outermost faces
    edge_z: Field  # [side, vz or xz, column]
    limits: Ints


@bare_kernel
def step(op: Operator, f: Field, box: Ints) -> None:
    """Advance the velocities and then the stresses, inside `box`.

    One sweep does both, with the stresses two rows behind, while those rows are in the cache.
    """
    lanes = 64 // f.itemsize
    row, plane = f.shape[2] // lanes, f[0].size // lanes
    vx, vz, xx, zz, xz = VX * plane, VZ * plane, XX * plane, ZZ * plane, XZ * plane
    wx, wz, m, gx = pair(op.weights, 0), pair(op.weights, 2), op.planes, op.gx
    for i in range(box[0], box[1] + 2):
        if i < box[1]:
            cell, face = repeat(op.gz[0, i]), repeat(op.gz[1, i])
            for j in range(box[2] // lanes, box[3] // lanes):
                at = i * row + j
                push = x_to_faces(f, xx + at, wx) + z_to_cells(f, xz + at, row, wz)
                new = multiply_add(load(m, vx + at), push, load(f, vx + at))
                store(f, vx + at, cell * load(gx, row + j) * new)
                push = x_to_cells(f, xz + at, wx) + z_to_faces(f, zz + at, row, wz)
                new = multiply_add(load(m, vz + at), push, load(f, vz + at))
                store(f, vz + at, face * load(gx, j) * new)
            _close(op, f, i, VX, VZ, 0)
        if i - 2 >= box[0]:
            cell, face = repeat(op.gz[0, i - 2]), repeat(op.gz[1, i - 2])
            for j in range(box[2] // lanes, box[3] // lanes):
                at = (i - 2) * row + j
                exx, ezz = x_to_cells(f, vx + at, wx), z_to_cells(f, vz + at, row, wz)
                mean, excess = load(m, xx + at) * (exx + ezz), load(m, zz + at) * (exx - ezz)
                g = cell * load(gx, j)
                store(f, xx + at, g * (load(f, xx + at) + (mean + excess)))
                store(f, zz + at, g * (load(f, zz + at) + (mean - excess)))
                shear = z_to_faces(f, vx + at, row, wz) + x_to_faces(f, vz + at, wx)
                new = multiply_add(load(m, xz + at), shear, load(f, xz + at))
                store(f, xz + at, face * load(gx, row + j) * new)
            _close(op, f, i - 2, XZ, XZ, 1)


@bare_kernel
def _close(op: Operator, f: Field, i: int, on_sides: int, on_ends: int, which: int) -> None:
    for side in range(2):
        f[on_sides, i, op.limits[2 + side]] *= op.edge_x[side, which, i]
        if i == op.limits[side]:
            for j in range(f.shape[2]):
                f[on_ends, i, j] *= op.edge_z[side, which, j]
