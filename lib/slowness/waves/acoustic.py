"""The acoustic propagator: forward, linearized and adjoint."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from slowness._errors import InputError
from slowness._parallel import checkpoint
from slowness._types import Floats, Ints
from slowness.waves import _acoustic
from slowness.waves._stencils import faintest, first_weights
from slowness.waves.earth import Acoustic
from slowness.waves.mesh import SECOND, Mesh, aligned
from slowness.waves.shots import Field, Shot

_WATER = 1000.0  # kg/m³: the unit of density, so that water agrees with constant density
_UPDATES_A_CALL = 2e8  # between chances to interrupt
_TAPS = np.arange(-2, 4)


@dataclass(frozen=True, eq=False)
class Stations:
    """The `nodes` that some sensors touch, and the sparse `weights` from those to the sensors."""

    nodes: Ints
    weights: Any

    @classmethod
    def at(cls, mesh: Mesh, name: str, points: Floats) -> "Stations":
        """Sensors at (x, z) `points`. An error calls them `name`."""
        full = mesh.stations(name, points)
        nodes, columns = np.unique(full.indices, return_inverse=True)
        shape = full.shape[0], len(nodes)
        weights = sparse.csr_array((full.data, columns.astype(np.int32), full.indptr), shape)
        return cls(nodes.astype(np.uint32), weights)


@dataclass(frozen=True, eq=False)
class Placed:
    """A shot on a mesh. It serves every earth that the mesh is stable in."""

    source: Stations
    receivers: Stations
    strength: Floats

    @classmethod
    def on(cls, mesh: Mesh, shot: Shot, receivers: Stations | None = None) -> "Placed":
        """`receivers` saves placing again those of an earlier shot."""
        if shot.emits != "pressure" or shot.records != "pressure":
            raise InputError("in an acoustic earth a shot emits and records pressure")
        strength = shot.wavelet.at(mesh.dt * np.arange(mesh.n_steps + 1))
        return cls(
            Stations.at(mesh, "source", shot.source),
            receivers or Stations.at(mesh, "receiver", shot.receivers),
            strength / (mesh.grid.dx * mesh.grid.dz),
        )


class AcousticSolver:
    """An earth on a mesh. Threads may share it."""

    def __init__(self, earth: Acoustic, mesh: Mesh) -> None:
        self.mesh, grid = mesh, mesh.grid
        velocity, weights = mesh.extend(earth.vp), np.zeros(9, mesh.dtype)
        planes = mesh.zeros(1 if earth.density is None else 3)
        planes[0] = (velocity * mesh.dt) ** 2
        if earth.density is None:
            kind = _acoustic.EIGHTH if mesh.scheme.order == 8 else _acoustic.FOURTH
            weights[:8] = np.outer([grid.dx**-2, grid.dz**-2], SECOND[mesh.scheme.order]).ravel()
            weights[8] = -2 * weights[:8].sum(dtype=float)
        else:
            kind, self.density = _acoustic.DENSITY, mesh.extend(earth.density) / _WATER
            weights[:4] = first_weights(grid.dx, grid.dz, mesh.dtype)
            planes[0] *= self.density
            planes[1:] = 1 / to_faces(self.density)
        # Reynolds' condition, ∂u/∂t + v ∂u/∂n = 0, as a loss in the cells along the edge.
        top, bottom, left, right = mesh.limits
        loss = np.zeros(mesh.shape)
        loss[top:bottom, [left, right - 1]] += mesh.dt / grid.dx
        loss[[bottom - 1] + [top] * (not mesh.scheme.free_surface), left:right] += mesh.dt / grid.dz
        edge = np.flatnonzero(loss).astype(np.uint32)
        courant = loss.ravel()[edge] * velocity.ravel()[edge]
        gx, gz = mesh.damping(1), mesh.damping(0)
        factors = np.array([courant / (1 + courant), np.outer(gz, gx).ravel()[edge]], mesh.dtype)
        self.operator = _acoustic.Operator(
            kind, planes, weights, gx, gz, edge, factors, mesh.limits, mesh.whole,
            bool(mesh.scheme.free_surface),
        )  # fmt: skip

    def forcing(self, stations: Stations, series: Any, stride: int = 1) -> _acoustic.Forcing:
        """Sources with a row of `series` each, sampled every `stride` steps."""
        op, dtype = self.operator, self.mesh.dtype
        rows, columns = np.divmod(stations.nodes, self.mesh.shape[1])
        gains = op.planes[0, rows, columns] * op.gz[rows] * op.gx[columns]
        taps = np.ones((1, 1))
        if stride > 1:  # Lagrange's interpolation through six samples
            powers = np.vander(np.arange(stride) / stride, len(_TAPS))
            taps = powers @ np.linalg.inv(np.vander(_TAPS.astype(float)))
            series = np.pad(series, [(0, 0), (-_TAPS[0], _TAPS[-1])])
        samples = np.ascontiguousarray((stations.weights.T @ series.astype(dtype)).T)
        return _acoustic.Forcing(
            stations.nodes, gains, samples, taps.astype(dtype), np.zeros_like(gains)
        )

    def chunks(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        """Runs of steps, short enough for an interrupt to be answered."""
        length = max(1, int(_UPDATES_A_CALL / self.operator.planes.size))
        for start in range(first, last, length):
            checkpoint()
            yield start, min(start + length, last)

    def gradient(
        self, shot: Placed, compare: Callable[[Field], tuple[float, Field]], every: int
    ) -> tuple[float, Field]:
        """A misfit and the sums from which `sensitivities` makes its gradient.

        `compare` turns the shot's data into the misfit and its derivative by each sample.
        """
        mesh, run = self.mesh, AcousticRun(self, shot)
        run.store(every)
        run.advance(mesh.n_steps)
        value, residual = compare(run.data())
        size = float(np.abs(residual).max()) or 1.0  # keeps single precision in its range
        forcing = self.forcing(shot.receivers, residual[:, ::-1] / size, mesh.stride)
        fields, sums = mesh.zeros(2), mesh.zeros(len(run.work) + 1)
        for steps in self.chunks(0, mesh.n_steps + 1):
            _acoustic.backward(
                self.operator, fields, run.work, forcing, run.boxes, steps, every, run.stored,
                run.offsets, sums,
            )  # fmt: skip
        sums = sums.astype(float)
        sums[:-1] *= size * every / mesh.stride
        sums[-1] *= every * mesh.dt
        return value, sums

    def sensitivities(self, sums: Field) -> Floats:
        """Derivatives by ln K and ln ρ in each cell, and the illumination, stacked."""
        by_density = np.zeros(self.mesh.shape)
        if len(sums) > 2:
            faces = sums[1:3] / self.operator.planes[1:] / to_faces(self.density) / 2
            _, bottom, left, right = self.mesh.limits
            faces[0, :, [left, right]] = faces[1, bottom] = 0  # the mirrors let nothing through
            cells = faces[0] + np.roll(faces[0], -1, 1) + faces[1] + np.roll(faces[1], -1, 0)
            by_density = self.density * cells
        return np.array([self.mesh.fold(plane) for plane in (sums[0], by_density, sums[-1])])


def to_faces(cells: Floats) -> Floats:
    """Means of the two cells at each x face and at each z face."""
    return np.array([cells + np.roll(cells, 1, 1), cells + np.roll(cells, 1, 0)]) / 2


class AcousticRun:
    """The wavefield of one shot, at step `n`."""

    def __init__(self, solver: AcousticSolver, shot: Placed) -> None:
        self.solver, self.shot, mesh = solver, shot, solver.mesh
        self.fields, self.work = mesh.zeros(2), mesh.zeros(len(solver.operator.planes))
        self.forcing = solver.forcing(shot.source, shot.strength[None])
        self.faint = faintest(np.abs(self.forcing.samples * self.forcing.gains).max(), mesh.dtype)
        self.boxes = np.empty((mesh.n_steps + 1, 4), int)
        self.boxes[0] = mesh.around(shot.source.nodes.astype(int))
        self.heard = np.zeros((mesh.n_samples, len(shot.receivers.nodes)), mesh.dtype)
        self.virtual, self.stored = self.work[:0], aligned(0, mesh.dtype)
        self.offsets = np.zeros(1, int)
        self.n = self.every = 0

    def store(self, every: int) -> None:
        """Keep what the gradient needs of every so many steps. Unused room is never touched."""
        count = self.solver.mesh.n_steps // every + 1
        self.every, self.offsets = every, np.zeros(count + 1, int)
        self.stored = aligned(count * self.work.size, self.work.dtype)

    def advance(self, until: int) -> None:
        """Go on to step `until`."""
        for steps in self.solver.chunks(self.n, until):
            _acoustic.forward(
                self.solver.operator, self.fields, self.work, self.virtual, self.forcing,
                self.boxes, steps, self.faint, self.shot.receivers.nodes, self.heard,
                self.solver.mesh.stride, self.every, self.stored, self.offsets,
            )  # fmt: skip
        self.n = until

    def frame(self) -> Field:
        """The pressure on the grid."""
        return self.solver.mesh.inner(self.fields[self.n % 2]).copy()

    def data(self) -> Field:
        """The traces."""
        return np.asarray(self.shot.receivers.weights @ self.heard.T)


class AcousticBorn(AcousticRun):
    """The field that small relative changes of K and ρ scatter once."""

    def __init__(self, solver: AcousticSolver, shot: Placed, change: Floats) -> None:
        super().__init__(solver, shot)
        mesh = solver.mesh
        self.incident = AcousticRun(solver, shot)
        self.incident.every = 1
        self.forcing.gains[:] = 0
        self.virtual, relative = mesh.zeros(len(self.work)), mesh.zeros(len(self.work))
        relative[0] = mesh.extend(change[0])
        if len(relative) > 1:
            relative[1:] = -to_faces(solver.density * mesh.extend(change[2]))
            relative[1:] *= solver.operator.planes[1:]
        rows = np.flatnonzero(relative.any(axis=(0, 2)))
        self.rows = np.s_[:, rows.min(initial=mesh.shape[0]) : rows.max(initial=0) + 1]
        self.relative = relative[self.rows]

    def advance(self, until: int) -> None:
        """Go on to step `until`, beside the incident field."""
        for n in range(self.n, until):
            self.incident.advance(n + 1)
            np.multiply(self.relative, self.incident.work[self.rows], self.virtual[self.rows])
            self.boxes[n] = self.incident.boxes[n]
            super().advance(n + 1)
