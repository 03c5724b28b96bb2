"""The choices of a migration."""

from dataclasses import dataclass
from math import isfinite, pi
from numbers import Real

from slowness._runtime.errors import InputError, require_choice, require_positive, require_type

METHODS = {"kirchhoff": "Kirchhoff migration", "rtm": "reverse-time migration"}


@dataclass(frozen=True, kw_only=True)
class MigrationOptions:
    """How to migrate. Whatever is None comes from the data and the model.

    Parameters
    ----------
    method : {"kirchhoff", "rtm"}, optional
        What makes the image: Kirchhoff summation along first arrivals, or reverse-time migration.
        The common-image gathers are always from Kirchhoff summation.
    max_frequency : float, optional
        The highest frequency in Hz, where a taper ends that begins at 70% of it. By default it is
        where the data's amplitude spectrum falls to 5% of its peak.
    cell_size : float, optional
        The largest side of the image's cells in m; by default a sixth of the shortest wavelength.
    depth : float, optional
        The z of the image's bottom in m. By default it is the model's, and in a homogeneous model
        the depth from which a reflection returns as the record ends.
    aperture : float, optional
        The largest angle in radians between the vertical and the line from a trace's midpoint to
        an image point. In a homogeneous model it is the steepest dip. The outer quarter of the
        aperture is tapered. In reverse-time migration it only bounds the grid of each shot.
    time_zero : float, optional
        The time of the centre of the source wavelet, in s on the traces' axis. They are shifted
        by it, and their wavelet is taken to be of zero phase. By default the direct wave gives
        both that time and the phase, and traces with no direct wave are taken as they are.
    point_sources : bool, optional
        Whether the waves spread in three dimensions, as in the field, and not from line sources.
    mute : bool, optional
        Whether to mute the direct wave and the refractions.
    anti_alias : bool, optional
        Whether Kirchhoff summation filters out the frequencies at which its operator is aliased.

    Raises
    ------
    InputError
        If the method is unknown, or a number is outside its range.

    Examples
    --------
    >>> MigrationOptions(method="rtm", max_frequency=20.0).mute
    True
    """

    method: str = "kirchhoff"
    max_frequency: float | None = None
    cell_size: float | None = None
    depth: float | None = None
    aperture: float = pi / 3
    time_zero: float | None = None
    point_sources: bool = False
    mute: bool = True
    anti_alias: bool = True

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        for name in ("max_frequency", "cell_size"):
            if getattr(self, name) is not None:
                require_positive(name, getattr(self, name))
        for name in ("depth", "time_zero"):
            value = getattr(self, name)
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if value is not None and not (is_number and isfinite(value)):
                raise InputError(f"{name} must be a finite number, not {value!r}")
        require_positive("aperture", self.aperture)
        if self.aperture >= pi / 2:
            raise InputError(f"aperture is in radians, and below π/2, not {self.aperture:g}")
        for name in ("point_sources", "mute", "anti_alias"):
            require_type(name, getattr(self, name), bool)
