"""Where along a line to look for events, and which traces to stack there."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slowness._runtime.errors import InputError
from slowness._runtime.types import Floats, Ints
from slowness.survey import Traces

# The least half-apertures, in spacings: three gathers, and seven traces in each.
_LEAST_ACROSS, _LEAST_WITHIN = 1.9, 3.9
_REACH, _OFF_CENTRE = 0.95, 0.15  # of a half-aperture: the farthest trace, and the centre of weight
_MOST_TRACES = 160  # from the other gathers
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class Gathers:
    """The live `rows` of a line, in order of `a` and then of `b`.

    `a` is the x of a trace's gather, and `b` its own. The gathers are common-shot ones, or
    common-receiver ones if those are the more densely sampled, when `swapped` is true.
    """

    rows: Ints
    a: Floats
    b: Floats
    swapped: bool

    @classmethod
    def of(cls, traces: Traces) -> "Gathers":
        live = np.flatnonzero(np.ptp(traces.data, axis=1))
        s, r = (points[live, 0].round(3) for points in traces._ends())
        by_shot, by_receiver = cls._sorted(live, s, r, False), cls._sorted(live, r, s, True)
        usable = [own for own in (by_shot, by_receiver) if own._is_usable]
        if not usable:
            raise InputError(
                "slopes need at least 3 shots along a line, with 7 or more receivers each, and "
                f"these traces have {len(np.unique(s)):,} source and {len(np.unique(r)):,} "
                "receiver positions"
            )
        is_denser = usable[-1].spacings[1] < 0.9 * usable[0].spacings[1]
        return usable[-1] if is_denser else usable[0]

    @classmethod
    def _sorted(cls, rows: Ints, a: Floats, b: Floats, swapped: bool) -> "Gathers":
        order = np.lexsort((b, a))
        return cls(rows[order], a[order], b[order], swapped)

    @property
    def _is_usable(self) -> bool:
        distinct = np.unique(np.c_[self.a, self.b], axis=0)
        return bool(np.sum(np.unique(distinct[:, 0], return_counts=True)[1] >= 7) >= 3)

    @cached_property
    def spacings(self) -> tuple[float, float]:
        """The usual distance between gathers, and between the traces of one."""
        across, within = np.diff(self.a), np.diff(self.b)
        within = within[(across == 0) & (within > 0)]
        return float(np.median(across[across > 0])), float(np.median(within))

    def apertures(self, wanted: float) -> tuple[float, float]:
        """Half-apertures across and within gathers: as `wanted`, unless they are too sparse."""
        across, within = self.spacings
        return max(wanted, _LEAST_ACROSS * across), max(wanted, _LEAST_WITHIN * within)

    def centres(self, apertures: tuple[float, float], most: int) -> Ints:
        """Up to about `most` traces, a quarter of a half-aperture apart or more, and staggered."""
        stations, gather = np.unique(self.a, return_inverse=True)
        steps = np.maximum(np.divide(apertures, 4), self.spacings)
        steps *= max(1, np.sqrt(len(self.a) * np.prod(self.spacings / steps) / most))
        taken = np.unique((stations - stations[0]) * 1.001 // steps[0], return_index=True)[1]
        among = np.flatnonzero(np.isin(gather, taken))
        cells = np.c_[gather, (self.b / steps[1] + _GOLDEN * gather) // 1][among]
        return np.asarray(among[np.unique(cells, axis=0, return_index=True)[1]])

    def around(
        self, centre: int, apertures: tuple[float, float]
    ) -> tuple[Ints, Floats, Floats, Floats] | None:
        """The rows near one, their distances along a and b, and a taper. None at an edge."""
        reach = _REACH * np.array(apertures)
        first, last = np.searchsorted(self.a, self.a[centre] + np.array([-1, 1]) * reach[0])
        near = first + np.flatnonzero(np.abs(self.b[first:last] - self.b[centre]) < reach[1])
        # An irregular sample of dense data has no aliases.
        own, share = self.a[near] == self.a[centre], _MOST_TRACES / len(near)
        near = near[own | (np.random.default_rng(centre).random(len(near)) < share)]
        a, b = self.a[near] - self.a[centre], self.b[near] - self.b[centre]
        scaled = np.array([a, b]) / np.array(apertures)[:, None]
        weights = np.cos(np.pi / 2 * scaled).prod(axis=0)
        is_inside = a.min() < 0 < a.max() and np.sum(a == 0) >= 5
        if not is_inside or np.abs(scaled @ weights).max() > _OFF_CENTRE * weights.sum():
            return None
        return self.rows[near], a, b, weights
