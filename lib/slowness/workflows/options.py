"""The choices that a line leaves to its user."""

from dataclasses import dataclass

from slowness._runtime.errors import InputError, require_count, require_positive, require_type
from slowness.migration import MigrationOptions


@dataclass(frozen=True, kw_only=True)
class LineOptions:
    """How to process a line, with the defaults of ``slowness run line``.

    Whatever is left as None is chosen from the data.

    Parameters
    ----------
    max_frequency : float, optional
        Where the band of every stage ends, in Hz. The filters slope off about it, and that of the
        last band of FWI passes nothing from 1.4 times it. The cost grows as its cube. By default
        it is two octaves above the lowest usable frequency, if the data reach so high.
    depth : float, optional
        The z of the model's bottom in m. By default the record, the longest offset and the length
        of the line limit it.
    free_surface : bool, optional
        Whether z = 0 reflects. By default a short waveform inversion tries both.
    point_sources : bool, optional
        Whether the waves spread in three dimensions, as in the field, and not from line sources.
    time_zero : float, optional
        The time in s of the centre of the source wavelet, which is then taken to be of zero phase.
        By default the direct wave gives its delay and its phase.
    surface_velocity : float, optional
        The P velocity at the sensors, in m/s. By default it is that of the direct wave.
    iterations : int, optional
        The most in the first band of the waveform inversion. Higher bands have fewer.
    max_shots : int, optional
        The most that the waveform inversion uses, evenly spread. Other stages use them all.

    Raises
    ------
    InputError
        If an option is outside its range.
    """

    max_frequency: float | None = None
    depth: float | None = None
    free_surface: bool | None = None
    point_sources: bool = False
    time_zero: float | None = None
    surface_velocity: float | None = None
    iterations: int = 30
    max_shots: int = 64

    def __post_init__(self) -> None:
        if self.max_frequency is not None:
            require_positive("max_frequency", self.max_frequency)
        if self.free_surface not in (None, True, False):
            raise InputError(f"free_surface must be true or false, not {self.free_surface!r}")
        require_type("point_sources", self.point_sources, bool)
        if self.surface_velocity is not None:
            require_positive("surface_velocity", self.surface_velocity)
            if not 100 <= self.surface_velocity <= 6500:
                raise InputError("surface_velocity is in m/s, from 100 to 6,500")
        require_count("iterations", self.iterations)
        require_count("max_shots", self.max_shots)
        MigrationOptions(depth=self.depth, time_zero=self.time_zero)  # which checks them
