"""Fast marching for the factored eikonal equation, T = T₀ τ (Treister and Haber, 2016).

With the slowness vector (p, q), the equation is a p² + b q² − c p² q² = 1. It is symmetric about
both axes, so energy and phase go the same way along each, and the usual upwind order holds.
"""

from math import sqrt

import numpy as np

from slowness._runtime.jit import inlined, kernel
from slowness._runtime.types import Bools, Floats
from slowness.rays._queue import empty, offer, take

RIM = 2  # nodes around the grid that are never reached, so that no stencil leaves the arrays
_SEEDED = 1.5  # cells from the source, along each axis, within which rays are straight
_ANGLES, _ITERATIONS = 90, 20


@inlined
def _straight_time(a: float, b: float, c: float, x: float, z: float) -> float:
    """The time to (x, z) in a homogeneous medium: the latest of all the plane waves' times."""
    if c == 0:
        return sqrt(x * x / a + z * z / b)
    latest = 0.0
    for k in range(_ANGLES + 1):
        sine, cosine = np.sin(np.pi / 2 * k / _ANGLES), np.cos(np.pi / 2 * k / _ANGLES)
        elliptic = a * sine**2 + b * cosine**2
        square = (elliptic + sqrt(max(elliptic**2 - 4 * c * (sine * cosine) ** 2, 0.0))) / 2
        latest = max(latest, (abs(x) * sine + abs(z) * cosine) / sqrt(square))
    return latest


@inlined
def _upwind(
    times: Floats, factor: Floats, node: int, jump: int, scale: float, slope: float
) -> tuple[float, float]:
    """(α, β) of the slowness α τ − β away from the earlier neighbour along one axis.

    `scale` is T₀ over the cell size, and `slope` is T₀'s. With no such neighbour, α is zero.
    """
    if times[node + jump] < times[node - jump]:
        jump, slope = -jump, -slope
    near, far = node - jump, node - 2 * jump
    if times[near] == np.inf:
        return 0.0, 0.0
    if times[far] <= times[near]:
        return slope + 1.5 * scale, scale * (2 * factor[near] - factor[far] / 2)
    return slope + scale, scale * factor[near]


@inlined
def _solve(
    a: float, b: float, c: float, across: tuple[float, float], down: tuple[float, float]
) -> float:
    """The τ that satisfies the equation with both slownesses upwind, or else infinity."""
    square = a * across[0] ** 2 + b * down[0] ** 2
    linear = a * across[0] * across[1] + b * down[0] * down[1]
    constant = a * across[1] ** 2 + b * down[1] ** 2
    right, tau, p, q = 1.0, np.inf, 0.0, 0.0
    for _ in range(_ITERATIONS):
        discriminant = linear**2 - square * (constant - right)
        if discriminant < 0 or square == 0:
            return np.inf
        tau = (linear + sqrt(discriminant)) / square
        p, q = across[0] * tau - across[1], down[0] * tau - down[1]
        right, before = 1 + c * (p * q) ** 2, right
        if abs(right - before) < 1e-7:
            break
    return tau if p >= 0 and q >= 0 else np.inf


@kernel
def march(medium: Floats, inside: Bools, dx: float, dz: float, x: float, z: float) -> Floats:
    """First arrivals from (x, z), which is measured from node [0, 0].

    `medium` has a, b and c as ``[z, x, 3]``, and includes the rim, where `inside` is false.
    """
    nz, nx = inside.shape
    abc, is_open = medium.reshape(-1, 3), inside.ravel().copy()
    times, factor = np.full(nz * nx, np.inf), np.full(nz * nx, np.inf)
    row = min(max(round(z / dz), RIM), nz - RIM - 1)
    column = min(max(round(x / dx), RIM), nx - RIM - 1)
    a0, b0 = medium[row, column, 0], medium[row, column, 1]
    elliptic = np.empty(nz * nx)  # T₀
    for i in range(nz):
        for j in range(nx):
            elliptic[i * nx + j] = sqrt((j * dx - x) ** 2 / a0 + (i * dz - z) ** 2 / b0) + 1e-30

    queue = empty(nz * nx)
    for i in range(row - RIM, row + RIM + 1):
        for j in range(column - RIM, column + RIM + 1):
            if inside[i, j] and max(abs(i - z / dz), abs(j - x / dx)) <= _SEEDED:
                a, b, c = _between(medium, (i + z / dz) / 2, (j + x / dx) / 2)
                node, time = i * nx + j, _straight_time(a, b, c, j * dx - x, i * dz - z)
                factor[node] = time / elliptic[node] if elliptic[node] > 1e-20 else 1.0
                is_open[node] = False
                offer(queue, node, time)

    while True:
        last = take(queue)
        if last < 0:
            return times.reshape(nz, nx)
        times[last], is_open[last] = factor[last] * elliptic[last], False
        for node in (last - 1, last + 1, last - nx, last + nx):
            if not is_open[node]:
                continue
            i = node // nx
            right, below, t0 = (node - i * nx) * dx - x, i * dz - z, elliptic[node]
            p0, q0 = right / (a0 * t0), below / (b0 * t0)
            across = _upwind(times, factor, node, 1, t0 / dx, p0)
            down = _upwind(times, factor, node, nx, t0 / dz, q0)
            a, b, c, tau = abc[node, 0], abc[node, 1], abc[node, 2], np.inf
            if across[0] > 0 and down[0] > 0:
                tau = _solve(a, b, c, across, down)
            # Beside the source's own row or column the earliest point lies between two nodes.
            if tau == np.inf:
                if across[0] > 0:
                    tau = _solve(a, b, c, across, (abs(q0) * (abs(below) < dz), 0.0))
                if down[0] > 0:
                    tau = min(tau, _solve(a, b, c, (abs(p0) * (abs(right) < dx), 0.0), down))
            if tau == np.inf:
                step = dx / sqrt(a) if abs(node - last) == 1 else dz / sqrt(b)
                tau = min(factor[node], (times[last] + step) / t0)
            factor[node] = tau
            offer(queue, node, tau * t0)


@kernel
def _between(medium: Floats, row: float, column: float) -> tuple[float, float, float]:
    """The coefficients between nodes, by bilinear interpolation."""
    i, j = int(row), int(column)
    u, v = row - i, column - j
    upper = (1 - v) * medium[i, j] + v * medium[i, j + 1]
    mixed = (1 - u) * upper + u * ((1 - v) * medium[i + 1, j] + v * medium[i + 1, j + 1])
    return mixed[0], mixed[1], mixed[2]
