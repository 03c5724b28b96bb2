"""Times and slopes of locally coherent events."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slowness._runtime.errors import InputError, require_positive
from slowness._runtime.types import Floats
from slowness.survey.stations import positions

_MEASURED = {"source_slopes": float, "receiver_slopes": float, "times": float}
_PER_PICK = _MEASURED | {"transmitted": bool, "events": int, "lines": int}
_ERRORS = ("time_errors", "source_slope_errors", "receiver_slope_errors")


@dataclass(frozen=True, eq=False)
class SlopePicks:
    """Times and slopes of n locally coherent events: the data of stereotomography.

    ``a + b`` joins two sets, and keeps their event numbers apart. One value may serve for all
    picks in any field but the positions.

    Parameters
    ----------
    sources, receivers : array_like, shape (n, 2)
        Rows of (x, z) in m, with z down.
    source_slopes, receiver_slopes : array_like, shape (n,)
        ∂t/∂x at the source and at the receiver, in s/m. A transmission has NaN for the first,
        and ∂t/∂z for the second.
    times : array_like, shape (n,)
        From the source to the receiver in s, positive.
    transmitted : array_like of bool, shape (n,), optional
        True for a direct wave to a well, and false for a reflection or a diffraction.
    events : array_like of int, shape (n,), optional
        Picks with the same number come from one scatterer. A negative one is no label.
    n_dropped : int, optional
        Rows of the file that had no pick.
    lines : array_like of int, shape (n,), optional
        Each pick's line in its file. By default its place, counted from 1.
    time_errors, source_slope_errors, receiver_slope_errors : array_like, shape (n,), optional
        One standard deviation of each time in s, and of each slope in s/m. NaN marks one that is
        not known, as for the picks of a set without errors that is joined to one with them.

    Raises
    ------
    InputError
        If an array has another shape, a position or a slope is not finite, or a time or an
        error is not positive.
    """

    sources: Floats
    receivers: Floats
    source_slopes: Any
    receiver_slopes: Any
    times: Any
    transmitted: Any = False
    events: Any = -1
    n_dropped: int = 0
    lines: Any = None
    _: KW_ONLY
    time_errors: Any = None
    source_slope_errors: Any = None
    receiver_slope_errors: Any = None

    def __post_init__(self) -> None:
        sources, receivers = positions(self.sources, self.receivers)
        object.__setattr__(self, "sources", sources)
        object.__setattr__(self, "receivers", receivers)
        if self.lines is None:
            object.__setattr__(self, "lines", np.arange(len(sources)) + 1)
        for name, kind in (_PER_PICK | dict.fromkeys(self._stated, float)).items():
            values: Any = np.asarray(getattr(self, name), dtype=kind)
            if values.shape not in ((), (len(sources),)):
                raise InputError(f"{name} needs one value for each of {len(sources)} pairs")
            object.__setattr__(self, name, np.full(len(sources), values))
        self.source_slopes[self.transmitted] = np.nan
        valid = np.isfinite(self.receiver_slopes + self.times) & (self.times > 0)
        if not (valid := valid & (self.transmitted | np.isfinite(self.source_slopes))).all():
            raise InputError(f"pick {valid.argmin() + 1} needs finite slopes and a positive time")
        for name in self._stated:
            errors = getattr(self, name)
            if (bad := (errors <= 0) | np.isinf(errors)).any():
                raise InputError(f"{name} must be positive or NaN, not {errors[bad][0]:g}")

    def __len__(self) -> int:
        return len(self.times)

    @property
    def _stated(self) -> list[str]:
        return [name for name in _ERRORS if getattr(self, name) is not None]

    def _columns(self) -> dict[str, Any]:
        names = ("sources", "receivers", *_PER_PICK, *self._stated)
        return {name: getattr(self, name) for name in names}

    def __add__(self, other: "SlopePicks") -> "SlopePicks":
        later = np.where(other.events < 0, -1, other.events + max(self.events.max() + 1, 0))
        stated = {*self._stated, *other._stated}
        ours, theirs = (
            {name: np.full(len(one), np.nan) for name in stated} | one._columns()
            for one in (self, other)
        )
        theirs["events"] = later
        joined: Any = {name: np.concatenate([ours[name], theirs[name]]) for name in ours}
        return SlopePicks(**joined, n_dropped=self.n_dropped + other.n_dropped)

    def select(self, keep: ArrayLike) -> "SlopePicks":
        """Take some of the picks.

        Parameters
        ----------
        keep : array_like
            A boolean mask of length n, or indices, which may reorder or repeat rows.

        Returns
        -------
        SlopePicks
            Those rows, which keep their errors, `events` and `lines`, with the same `n_dropped`.

        Raises
        ------
        InputError
            If no pick is left.
        """
        rows = np.asarray(keep)
        return replace(self, **{name: values[rows] for name, values in self._columns().items()})

    def with_noise(
        self, time_error: float, slope_error: float, rng: np.random.Generator
    ) -> "SlopePicks":
        """Add independent Gaussian noise to each time and each slope.

        Parameters
        ----------
        time_error, slope_error : float
            The standard deviations, in s and in s/m.
        rng : numpy.random.Generator
            Draws the noise.

        Returns
        -------
        SlopePicks
            The noisy picks, at the same positions and with the same stated errors.

        Raises
        ------
        InputError
            If an error is negative, or the noise leaves a time that is not positive.
        """
        require_positive("time_error", time_error, or_zero=True)
        require_positive("slope_error", slope_error, or_zero=True)
        noise = rng.standard_normal((3, len(self)))
        return replace(
            self,
            times=self.times + time_error * noise[0],
            source_slopes=self.source_slopes + slope_error * noise[1],
            receiver_slopes=self.receiver_slopes + slope_error * noise[2],
        )
