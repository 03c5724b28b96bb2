"""What a survey measured: traveltimes between sensors, polarizations in a well, or traces."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slowness._errors import InputError, require_positive
from slowness._types import Floats
from slowness._vectors import tangents, unit_vectors

__all__ = ["Picks", "Polarizations", "Traces", "all_pairs"]

_PER_PICK = ("times", "errors", "source_y", "receiver_y")


def _positions(sources: ArrayLike, receivers: ArrayLike) -> tuple[Floats, Floats]:
    """Two finite n × 2 arrays of equal length."""
    both = np.array(sources, dtype=float), np.array(receivers, dtype=float)
    for name, points in zip(("sources", "receivers"), both, strict=True):
        if points.ndim != 2 or points.shape[1] != 2 or not len(points):
            raise InputError(f"{name} must be n × 2, as (x, z) rows, not {points.shape}")
        if not np.isfinite(points).all():
            raise InputError(f"{name} must have finite coordinates")
    if len(both[0]) != len(both[1]):
        raise InputError(
            f"got {len(both[0])} sources and {len(both[1])} receivers, but each row is one "
            "pair: slowness.survey.all_pairs combines two lists of stations"
        )
    return both


def all_pairs(sources: ArrayLike, receivers: ArrayLike) -> tuple[Floats, Floats]:
    """Every source station with every receiver station, the receivers changing fastest.

    Examples
    --------
    >>> sources, receivers = all_pairs([[0, 5], [0, 15]], [[9, 5], [9, 15], [9, 25]])
    >>> sources[:, 1], receivers[:, 1]
    (array([ 5.,  5.,  5., 15., 15., 15.]), array([ 5., 15., 25.,  5., 15., 25.]))
    """
    first, second = np.asarray(sources, dtype=float), np.asarray(receivers, dtype=float)
    return np.repeat(first, len(second), axis=0), np.tile(second, (len(first), 1))


@dataclass(frozen=True, eq=False)
class Picks:
    """First-arrival times, one for each row of `sources` and `receivers`.

    Attributes
    ----------
    sources, receivers
        n × 2 arrays of (x, z), in m, with z down.
    times
        In s.
    errors
        One standard deviation of each time in s, where known.
    source_y, receiver_y
        The second horizontal coordinate in m, where the wells leave the plane.
    n_dropped
        Rows of the file that had no pick.
    """

    sources: Floats
    receivers: Floats
    times: Floats
    errors: Floats | None = None
    source_y: Floats | None = None
    receiver_y: Floats | None = None
    n_dropped: int = 0

    def __post_init__(self) -> None:
        sources, receivers = _positions(self.sources, self.receivers)
        object.__setattr__(self, "sources", sources)
        object.__setattr__(self, "receivers", receivers)
        for name, given in self._columns().items():
            values = np.array(given, dtype=float)
            if values.shape != (len(sources),):
                raise InputError(f"{name} needs one value for each of {len(sources)} pairs")
            if not np.isfinite(values).all():
                raise InputError(f"{name} must be finite")
            if name in ("times", "errors") and values.min() <= 0:
                worst = int(values.argmin())
                raise InputError(
                    f"{name} must be positive, but pick {worst + 1} has {values[worst]:g}"
                )
            object.__setattr__(self, name, values)
        if (self.source_y is None) != (self.receiver_y is None):
            raise InputError("give y for both sources and receivers, or for neither")

    def _columns(self) -> dict[str, Floats]:
        columns = {name: getattr(self, name) for name in _PER_PICK}
        return {name: values for name, values in columns.items() if values is not None}

    def __len__(self) -> int:
        return len(self.times)

    @property
    def _offsets(self) -> tuple[Floats, Floats]:
        dx, dz = (self.receivers - self.sources).T
        if self.source_y is None or self.receiver_y is None:
            return np.abs(dx), np.abs(dz)
        return np.sqrt(dx**2 + (self.receiver_y - self.source_y) ** 2), np.abs(dz)

    @property
    def distances(self) -> Floats:
        """Length of the straight line between each pair, in m."""
        horizontal, vertical = self._offsets
        return np.sqrt(horizontal**2 + vertical**2)

    @property
    def angles(self) -> Floats:
        """Angle of that line from the horizontal, 0 to π/2."""
        horizontal, vertical = self._offsets
        return np.arctan2(vertical, horizontal)

    def select(self, keep: ArrayLike) -> "Picks":
        """The picks at a boolean mask or a list of indices."""
        rows = np.asarray(keep)
        if not len(self.times[rows]):
            raise InputError("the selection leaves no picks")
        columns = {name: values[rows] for name, values in self._columns().items()}
        return Picks(self.sources[rows], self.receivers[rows], **columns, n_dropped=self.n_dropped)

    def within_angles(self, low: float = 0.0, high: float = np.pi / 2) -> "Picks":
        """The picks whose straight line lies `low` to `high` radians from the horizontal."""
        if not 0 <= low <= high <= np.pi / 2:
            raise InputError(f"angles must rise within 0 to π/2 radians, not {low}, {high}")
        return self.select((self.angles >= low) & (self.angles <= high))

    def with_noise(self, level: float, rng: np.random.Generator) -> "Picks":
        """Add Gaussian noise in proportion to each time.

        It is scaled so that ‖noise‖ / ‖times‖ is exactly `level` (0.01 for 1%).
        """
        require_positive("level", level, or_zero=True)
        noise = rng.standard_normal(len(self)) * self.times
        scale = level * np.sqrt(np.sum(self.times**2) / np.sum(noise**2))
        return replace(self, times=self.times + scale * noise)


@dataclass(frozen=True, eq=False)
class Polarizations:
    """What one three-component geophone in a well measured of each qP arrival.

    Attributes
    ----------
    vertical_slowness
        s₃ = ∂t/∂z in s/m, positive for a wave going down.
    polarization
        n × 3 directions (x, y, z) of the ground's motion. They are brought to unit length.
    n_dropped
        Rows of the file that had no pick.
    """

    vertical_slowness: Floats
    polarization: Floats
    n_dropped: int = 0

    def __post_init__(self) -> None:
        polarization = unit_vectors("polarization", self.polarization)
        slowness = np.array(self.vertical_slowness, dtype=float)
        if slowness.shape != (len(polarization),) or not np.isfinite(slowness).all():
            raise InputError(f"vertical_slowness must be {len(polarization)} finite values")
        object.__setattr__(self, "polarization", polarization)
        object.__setattr__(self, "vertical_slowness", slowness)

    def __len__(self) -> int:
        return len(self.vertical_slowness)

    def select(self, keep: ArrayLike) -> "Polarizations":
        """The picks at a boolean mask or a list of indices."""
        rows = np.asarray(keep)
        return Polarizations(self.vertical_slowness[rows], self.polarization[rows], self.n_dropped)

    def with_noise(
        self, slowness_error: float, polarization_error: float, rng: np.random.Generator
    ) -> "Polarizations":
        """Add Gaussian noise of `slowness_error` s/m, and turn every polarization.

        Each turns by exactly `polarization_error` radians, in a random direction.
        """
        require_positive("slowness_error", slowness_error, or_zero=True)
        require_positive("polarization_error", polarization_error, or_zero=True)
        if polarization_error > np.pi / 4:
            raise InputError(f"polarization_error is in radians: {polarization_error} is too large")
        slowness = self.vertical_slowness + slowness_error * rng.standard_normal(len(self))
        first, second = tangents(self.polarization)
        towards = rng.uniform(0, 2 * np.pi, (len(self), 1))
        sideways = np.cos(towards) * first + np.sin(towards) * second
        turned = self.polarization + np.tan(polarization_error) * sideways
        return Polarizations(slowness, turned, self.n_dropped)


@dataclass(frozen=True, eq=False)
class Traces:
    """Seismic traces on one time axis, in any order.

    Attributes
    ----------
    data
        Samples as ``[trace, time]``, in single precision.
    dt, t0
        The sample interval and the time of the first sample, in s.
    sources, receivers
        n × 2 arrays of (x, z) in m, with x along the line and z down. None without geometry.
    """

    data: NDArray[np.float32]
    dt: float
    t0: float = 0.0
    sources: Floats | None = None
    receivers: Floats | None = None

    def __post_init__(self) -> None:
        data = np.ascontiguousarray(self.data, dtype=np.float32)
        if data.ndim != 2 or not data.size:
            raise InputError(f"data must be traces × samples, not {data.shape}")
        if not np.isfinite([data.min(), data.max(), self.t0]).all():
            raise InputError("data and t0 must be finite")
        require_positive("dt", self.dt)
        object.__setattr__(self, "data", data)
        if self.sources is None and self.receivers is None:
            return
        if self.sources is None or self.receivers is None:
            raise InputError("give both sources and receivers, or neither")
        sources, receivers = _positions(self.sources, self.receivers)
        if len(sources) != len(data):
            raise InputError(f"got {len(sources)} positions for {len(data)} traces")
        object.__setattr__(self, "sources", sources)
        object.__setattr__(self, "receivers", receivers)

    def __len__(self) -> int:
        return len(self.data)

    def _ends(self) -> tuple[Floats, Floats]:
        if self.sources is None or self.receivers is None:
            raise InputError("the traces have no geometry: their headers give no coordinates")
        return self.sources, self.receivers

    @property
    def times(self) -> Floats:
        """The time of each sample."""
        return self.t0 + self.dt * np.arange(self.data.shape[1], dtype=float)

    @property
    def midpoints(self) -> Floats:
        """The x halfway between each source and its receiver."""
        sources, receivers = self._ends()
        return (sources[:, 0] + receivers[:, 0]) / 2

    @property
    def half_offsets(self) -> Floats:
        """Half the distance between them along x, whichever is ahead."""
        sources, receivers = self._ends()
        return np.abs(receivers[:, 0] - sources[:, 0]) / 2

    def select(self, keep: ArrayLike) -> "Traces":
        """The traces at a boolean mask or a list of indices."""
        rows = np.asarray(keep)
        ends = [None if at is None else at[rows] for at in (self.sources, self.receivers)]
        return Traces(self.data[rows], self.dt, self.t0, *ends)
