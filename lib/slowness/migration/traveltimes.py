"""Tables of first-arrival times from a few stations, between which all sensors lie."""

from dataclasses import dataclass, replace
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from slowness._runtime.errors import InputError
from slowness._runtime.parallel import spread
from slowness._runtime.types import Floats, Ints
from slowness.migration.domain import Domain
from slowness.rays.eikonal import coefficients, first_arrivals
from slowness.survey import Traces

# In shortest wavelengths: the most between two stations, and from a sensor to the line that joins
# them. Interpolation then errs by under 1/32 of a period, from one wavelength away.
_SPACING, _OFF_LINE = 0.5, 0.02
_MOST_BYTES = 4e9


class Tables(NamedTuple):
    """Each station's times, in a window of the image's columns."""

    times: NDArray[np.float32]  # in s, as [station, column of its window, z]
    first: Ints  # the column at which each window begins


@dataclass(frozen=True, eq=False)
class Stations:
    """For the source and the receiver of each trace, its place between two stations."""

    positions: Floats  # (x, z) of each station
    before: Ints  # [trace, end]: the first of the two. The other is the next
    fraction: Floats  # [trace, end]: of the way to the other

    @classmethod
    def of(cls, traces: Traces, wavelength: float) -> "Stations":
        sources, receivers = (_along_line(points, wavelength) for points in traces._ends())
        before = np.c_[sources[1], receivers[1] + len(sources[0])]
        return cls(np.vstack([sources[0], receivers[0]]), before, np.c_[sources[2], receivers[2]])

    @property
    def gaps(self) -> Floats:
        """The distance in m between the two stations, as ``[trace, end]``."""
        return np.asarray(np.hypot(*np.diff(self.positions, axis=0).T)[self.before])


def _along_line(sensors: Floats, wavelength: float) -> tuple[Floats, Ints, Floats]:
    """The fewest `sensors` that serve as stations, and each sensor's place between them."""
    points, which = np.unique(sensors @ np.array([1, 1j]), return_inverse=True)
    kept = [0]
    for k in range(2, len(points)):
        chord, passed = points[k] - points[kept[-1]], points[kept[-1] : k] - points[kept[-1]]
        nearest = chord * np.clip((passed / chord).real, 0, 1)
        if (
            abs(chord) > _SPACING * wavelength
            or abs(passed - nearest).max() > _OFF_LINE * wavelength
        ):
            kept.append(k - 1)
    stations = points[[*kept, -1]]
    before = np.searchsorted(kept, np.arange(len(points)), "right") - 1
    chords = np.diff(stations)[before]
    fraction = np.clip(((points - stations[before]) / np.where(chords, chords, 1)).real, 0, 1)
    return np.c_[stations.real, stations.imag], before[which], fraction[which]


def window_width(traces: Traces, domain: Domain, stations: Stations, aperture: float) -> int:
    """The columns that each table needs, to hold the aperture and the other end of any trace."""
    grid, half = domain.model.grid, traces.half_offsets.max()
    reach = half + max(half, grid.nz * grid.dz * np.tan(aperture)) + stations.gaps.max()
    width = min(grid.nx, 2 * ceil(reach / grid.dx) + 5)
    if (size := 4.0 * len(stations.positions) * width * grid.nz) > _MOST_BYTES:
        raise InputError(
            f"the traveltime tables would take {size / 1e9:.0f} GB, and the limit is "
            f"{_MOST_BYTES / 1e9:.0f}: lower max_frequency, depth or aperture"
        )
    return width


def tabulate(domain: Domain, positions: Floats, width: int) -> Tables:
    """Solve the eikonal equation from each of the `positions`, in the `width` columns about it."""
    grid, medium = domain.model.grid, coefficients(domain.model)
    first = np.clip((positions[:, 0] - grid.x0) // grid.dx - width // 2, 0, grid.nx - width)
    tables = Tables(np.empty((len(positions), width, grid.nz), np.float32), first.astype(int))

    def fill(station: int) -> None:
        left = int(tables.first[station])
        window = replace(grid, nx=width, x0=grid.x0 + left * grid.dx)
        part = medium[:, left : left + width]
        tables.times[station] = first_arrivals(part, window, positions[station]).T

    spread(fill, range(len(positions)), label="traveltimes")
    return tables


def times_at(
    tables: Tables, stations: Stations, rows: Ints, end: int, columns: Ints, depths: Ints | slice
) -> Floats:
    """The times from one `end` of the traces in `rows` to a column each, at these rows of cells."""
    before, width = stations.before[rows, end], tables.times.shape[1]
    near, far = (
        tables.times[k, np.clip(columns - tables.first[k], 0, width - 1), depths]
        for k in (before, before + 1)
    )
    return np.asarray((near.T + stations.fraction[rows, end] * (far - near).T).T)
