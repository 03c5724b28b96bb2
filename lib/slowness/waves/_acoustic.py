"""Kernels of the acoustic equation.

One step is ``u⁺ = g (2u − g u⁻ + c (L u + s))``, with c = K dt², Cerjan's factor g and the
symmetric operator L = ∇·(b ∇). Divided by g c, every term is symmetric in space. So the scheme
is exactly reciprocal, and its adjoint is itself, run backwards.
"""

from typing import Any, NamedTuple

from slowness._jit import bare_kernel, inlined
from slowness._lanes import load, multiply_add, repeat, shifted, store
from slowness._types import Ints
from slowness.waves._stencils import (
    GROWTH,
    grow,
    pair,
    x_to_cells,
    x_to_faces,
    z_to_cells,
    z_to_faces,
)
from slowness.waves.shots import Field

FOURTH, EIGHTH, DENSITY = range(3)


class Operator(NamedTuple):
    """An earth on a mesh."""

    kind: int
    planes: Field  # c, and with density b on the x and z faces
    weights: Field  # along x, then along z; then for constant density the centre's
    gx: Field
    gz: Field
    edge_nodes: Ints
    edge_factors: Field  # the one-way condition's, then g
    limits: Ints
    whole: Ints
    free_surface: bool


class Forcing(NamedTuple):
    """Sources at `nodes`: `samples` as [time, node], interpolated by `taps` as [phase, tap]."""

    nodes: Ints
    gains: Field  # g c
    samples: Field
    taps: Field
    now: Field


@inlined
def _laplacian(u: Field, at: int, row: int, w: Any, wide: bool) -> Any:
    left, here, right = load(u, at - 1), load(u, at), load(u, at + 1)
    x = multiply_add(w[0], shifted(left, here, -1) + shifted(here, right, 1), w[8] * here)
    z = w[4] * (load(u, at - row) + load(u, at + row))
    x = multiply_add(w[1], shifted(left, here, -2) + shifted(here, right, 2), x)
    z = multiply_add(w[5], load(u, at - 2 * row) + load(u, at + 2 * row), z)
    if wide:
        x = multiply_add(w[2], shifted(left, here, -3) + shifted(here, right, 3), x)
        z = multiply_add(w[6], load(u, at - 3 * row) + load(u, at + 3 * row), z)
        x = multiply_add(w[3], shifted(left, here, -4) + shifted(here, right, 4), x)
        z = multiply_add(w[7], load(u, at - 4 * row) + load(u, at + 4 * row), z)
    return x + z


@bare_kernel
def _fluxes(op: Operator, u: Field, work: Field, virtual: Field, box: Ints) -> None:
    lanes = 64 // u.itemsize
    row, plane = u.shape[1] // lanes, u.size // lanes
    wx, wz, planes = pair(op.weights, 0), pair(op.weights, 2), op.planes
    for i in range(box[0] - 1, box[1] + 2):
        for at in range(i * row + box[2] // lanes - 1, i * row + box[3] // lanes + 1):
            across = load(planes, plane + at) * x_to_faces(u, at, wx)
            down = load(planes, 2 * plane + at) * z_to_faces(u, at, row, wz)
            if len(virtual):
                across += load(virtual, plane + at)
                down += load(virtual, 2 * plane + at)
            store(work, plane + at, across)
            store(work, 2 * plane + at, down)


@bare_kernel
def _update(
    op: Operator, u: Field, old: Field, work: Field, virtual: Field, box: Ints, keep: bool
) -> None:
    lanes = 64 // u.itemsize
    row, plane = u.shape[1] // lanes, u.size // lanes
    kind, c, gx, v = op.kind, op.planes, op.gx, op.weights
    w = (*pair(v, 0), *pair(v, 2), *pair(v, 4), *pair(v, 6), repeat(v[8]))
    first, last, scatters = box[2] // lanes, box[3] // lanes, len(virtual) > 0
    for i in range(box[0], box[1]):
        gz = repeat(op.gz[i])
        for j in range(first, last):
            at = i * row + j
            if kind == EIGHTH:
                force = _laplacian(u, at, row, w, True)
            elif kind == FOURTH:
                force = _laplacian(u, at, row, w, False)
            else:
                force = x_to_cells(work, plane + at, (w[0], w[1]))
                force += z_to_cells(work, 2 * plane + at, row, (w[2], w[3]))
            if keep:
                store(work, at, force)
            if scatters:
                force += load(virtual, at)
            g, here = gz * load(gx, j), load(u, at)
            store(old, at, g * multiply_add(load(c, at), force, here + here - g * load(old, at)))


@bare_kernel
def _inject(forcing: Forcing, step: int, new: Field, work: Field, keep: bool) -> None:
    nodes, gains, samples, taps, now = forcing
    sample, phase = divmod(step, len(taps))
    now[:] = 0
    for tap in range(taps.shape[1]):
        weight, values = taps[phase, tap], samples[sample + tap]
        for k in range(len(nodes)):
            now[k] += weight * values[k]
    flat, force = new.reshape(-1), work.reshape(-1)
    for k in range(len(nodes)):
        flat[nodes[k]] += gains[k] * now[k]
        if keep:
            force[nodes[k]] += now[k]


@bare_kernel
def _close(op: Operator, u: Field, new: Field, box: Ints) -> None:
    """Apply the one-way condition in the outermost cells, and mirror them into the rim."""
    top, bottom, left, right = op.limits[0], op.limits[1], op.limits[2], op.limits[3]
    if box[0] > top and box[1] < bottom and box[2] > left and box[3] < right:
        return
    before, after, nodes = u.reshape(-1), new.reshape(-1), op.edge_nodes
    loss, damping = op.edge_factors[0], op.edge_factors[1]
    for k in range(len(nodes)):
        after[nodes[k]] += loss[k] * (damping[k] * before[nodes[k]] - after[nodes[k]])
    for i in range(box[0], box[1]):
        for r in range(4):
            if box[2] <= left:
                new[i, left - 1 - r] = new[i, left + r]
            if box[3] >= right:
                new[i, right + r] = new[i, right - 1 - r]
    lanes = 64 // u.itemsize
    row, zero = u.shape[1] // lanes, repeat(op.gz[0])
    for r in range(4):
        for j in range(box[2] // lanes, box[3] // lanes):
            image = load(new, (top + r) * row + j)
            store(new, (top - 1 - r) * row + j, zero - image if op.free_surface else image)
            store(new, (bottom + r) * row + j, load(new, (bottom - 1 - r) * row + j))


@bare_kernel
def step(
    op: Operator, fields: Field, work: Field, virtual: Field, forcing: Forcing, box: Ints,
    n: int, keep: bool,
) -> None:  # fmt: skip
    """From time `n` to the next, inside `box`. Time n is in ``fields[n % 2]``.

    With `keep`, the first plane of `work` is left with L u + s. With density the other two hold
    b ∇u. The planes of `virtual`, unless there are none, are added to those three.
    """
    u, new = fields[n % 2], fields[1 - n % 2]
    if op.kind == DENSITY:
        _fluxes(op, u, work, virtual, box)
    _update(op, u, new, work, virtual, box, keep)
    _inject(forcing, n, new, work, keep)
    _close(op, u, new, box)


@bare_kernel
def forward(
    op: Operator, fields: Field, work: Field, virtual: Field, forcing: Forcing, boxes: Ints,
    steps: tuple[int, int], faint: float, nodes: Ints, heard: Field, stride: int,
    every: int, stored: Field, offsets: Ints,
) -> None:  # fmt: skip
    """Take `steps`, noting their `boxes`, and the field at `nodes` each `stride` steps.

    Unless `every` is zero, that often the box of `work` is appended to `stored`, from the
    group in `offsets`.
    """
    for n in range(*steps):
        keep = every > 0 and n % every == 0
        step(op, fields, work, virtual, forcing, boxes[n], n, keep)
        if keep and len(stored):
            offsets[n // every + 1] = _pack(work, boxes[n], stored, offsets[n // every])
        new = fields[1 - n % 2]
        for side in range(4):
            boxes[n + 1, side] = boxes[n, side]
        if n % GROWTH == 0:
            grow(new, boxes[n + 1], op.whole, faint)
        if (n + 1) % stride == 0:
            flat, sample = new.reshape(-1), heard[(n + 1) // stride]
            for k in range(len(nodes)):
                sample[k] = flat[nodes[k]]


@bare_kernel
def _pack(work: Field, box: Ints, stored: Field, group: int) -> int:
    lanes = 64 // work.itemsize
    rows, row = work.shape[1], work.shape[2] // lanes
    for p in range(len(work)):
        for i in range(p * rows + box[0], p * rows + box[1]):
            for at in range(i * row + box[2] // lanes, i * row + box[3] // lanes):
                store(stored, group, load(work, at))
                group += 1
    return group


@bare_kernel
def backward(
    op: Operator, fields: Field, work: Field, forcing: Forcing, boxes: Ints,
    steps: tuple[int, int], every: int, stored: Field, offsets: Ints, sums: Field,
) -> None:  # fmt: skip
    """Take `steps` of the adjoint field, and correlate it with the `stored` forward one.

    It is needed only where the forward field had arrived. The planes of `sums` gain the
    products with those of `work`, and the last one the square of L u + s.
    """
    last = len(boxes) - 1
    lanes = 64 // work.itemsize
    row, plane = work.shape[2] // lanes, work[0].size // lanes
    for j in range(*steps):
        n = last - j
        box = boxes[n]
        step(op, fields, work, work[:0], forcing, box, j, False)
        if n % every or n == last:
            continue
        group, adjoint = offsets[n // every], fields[j % 2]
        for p in range(len(work)):
            for i in range(box[0], box[1]):
                for at in range(i * row + box[2] // lanes, i * row + box[3] // lanes):
                    past, to = load(stored, group), p * plane + at
                    group += 1
                    present = load(work, to) if p else load(adjoint, at)
                    store(sums, to, multiply_add(past, present, load(sums, to)))
                    if p == 0:
                        to = len(work) * plane + at
                        store(sums, to, multiply_add(past, past, load(sums, to)))
