"""What an inversion solves: the traces, the start and the options."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slowness._runtime.errors import InputError, require_choice, require_type
from slowness._runtime.types import Floats
from slowness.fwi.options import RECEIVER_TYPES, SOURCE_TYPES, MultiscaleOptions
from slowness.survey import Traces
from slowness.survey.gathers import shot_rows
from slowness.velocity import VelocityModel
from slowness.waves import Acoustic, Elastic, Wavelet
from slowness.waves.mesh import FEWEST_CELLS

WATER_DENSITY = 1100.0  # kg/m³: a cell that is no denser is water
DENSITIES = 900.0, 3100.0  # kg/m³, whose ratio every scheme can take between two cells
VS_OVER_VP = 0.7  # the most, at which λ is still positive
AXES = {"vertical": "vz", "rotated-vertical": "vz", "inline": "vx"}  # by component
LOWEST_VS = 0.8  # of the start's


@dataclass(frozen=True, eq=False)
class Problem:
    """Shot gathers, a starting model and the solver's options, checked against each other.

    It gives full control of an inversion. Nothing is taken from the data, and nothing is scaled
    or regridded, as it is when `invert` is given traces.

    Parameters
    ----------
    traces : survey.Traces
        From line sources, in any order. Traces that are all zero are ignored.
    start : VelocityModel
        Its grid must hold all the sensors, in cells that suit the last band. With three
        `parameters` in the options it is kept as a `waves.Elastic`. Otherwise it is kept as a
        `waves.Acoustic`, with its velocity and any density. Anisotropy is ignored.
    options : MultiscaleOptions
        The bands, the bounds, the scheme and the optimizer.
    wavelet : waves.Wavelet, optional
        As `waves.forward_modelling` takes it. By default it is estimated, for each shot and at
        each iteration, and the amplitudes may have any scale. The estimate then does the
        shaping and the scaling, so the option `band_filter` is not used.
    source_type : {"pressure", "fx", "fz"}, optional
        As for a `waves.Shot`. A force needs an elastic problem.
    receiver_type : {"pressure", "vx", "vz", "velocity"}, optional
        What the traces record. ``velocity`` means both components, which the traces' own
        `components` tell apart as ``inline`` and ``vertical``, positive along +x and down.

    Raises
    ------
    InputError
        If the traces have no geometry or are all zero, if the start is outside the bounds or
        lacks a property that is to be inverted, or if the sampling, the record's length or the
        cells do not suit the bands.
    """

    traces: Traces
    start: VelocityModel
    options: MultiscaleOptions
    wavelet: Wavelet | None = None
    source_type: str = field(default="pressure", kw_only=True)
    receiver_type: str = field(default="pressure", kw_only=True)
    _warnings: tuple[str, ...] = field(default=(), repr=False, kw_only=True)  # about the input
    _conditioning: tuple[str, ...] = field(default=(), repr=False, kw_only=True)  # what was done
    _cache: dict[Any, Any] = field(default_factory=dict, repr=False, init=False)  # of its checks

    def __post_init__(self) -> None:
        if not isinstance(self.options, MultiscaleOptions):
            raise InputError("a Problem takes MultiscaleOptions: give FwiOptions to invert")
        require_type("start", self.start, VelocityModel)
        self._keep_physics()
        shot_rows(self.traces)
        self._receiver_types()
        low, high = self.bounds
        vp, grid, top = self.start.velocity, self.start.grid, self.options.bands[-1]
        if vp.min() < low or vp.max() > high:
            raise InputError(
                f"the starting model spans {vp.min():.0f} to {vp.max():.0f} m/s, outside the "
                f"bounds of {low:.0f} and {high:.0f} m/s"
            )
        if top > 1 / (3 * self.traces.dt):
            raise InputError(
                f"traces sampled every {1e3 * self.traces.dt:g} ms serve bands up to "
                f"{1 / (3 * self.traces.dt):.3g} Hz, not {top:g} Hz"
            )
        if self.traces.times[-1] * self.options.bands[0] < 3:
            raise InputError(
                f"a record of {self.traces.times[-1]:.3g} s is too short for a band that ends at "
                f"{self.options.bands[0]:g} Hz: it must last three of those periods"
            )
        slowest = vp.min() if self.start.vs is None else min(vp.min(), self._slowest / LOWEST_VS)
        largest = slowest / top / FEWEST_CELLS[self.options.scheme.order]
        if max(grid.dx, grid.dz) > 1.2 * largest:
            raise InputError(f"a band of {top:g} Hz needs cells of {largest:.3g} m or less")
        if self.options.fixed_above is not None and self.options.fixed_above > grid.z[-1]:
            raise InputError(f"fixed_above = {self.options.fixed_above:g} m leaves no cell free")

    def _keep_physics(self) -> None:
        require_choice("source_type", self.source_type, SOURCE_TYPES)
        require_choice("receiver_type", self.receiver_type, RECEIVER_TYPES)
        given, names = self.start, self.options.parameters
        if given.density is None and (len(names) > 1 or self.options.density_exponent):
            raise InputError("an inversion that changes the density needs a start that has one")
        if len(names) < 3:
            if self.source_type != "pressure":
                raise InputError("a force as source_type needs elastic physics")
            if not isinstance(given, Acoustic):
                object.__setattr__(
                    self, "start", Acoustic(given.grid, given.velocity, given.density)
                )
            return
        if given.vs is None or given.density is None or not given.vs.any():
            raise InputError("an elastic inversion needs a start with an S velocity")
        if (ratio := (given.vs / given.velocity).max()) > VS_OVER_VP:
            raise InputError(f"the start's vs reaches {ratio:.2f} of vp, and may be {VS_OVER_VP}")
        solid = Elastic(given.grid, given.velocity, vs=given.vs, density=given.density)
        object.__setattr__(self, "start", solid)

    @property
    def bounds(self) -> tuple[float, float]:
        """The lowest and highest velocity that the inversion may use, in m/s."""
        return self.options._bounds(self.start.velocity)

    @property
    def _slowest(self) -> float:
        """The velocity that sets the size of the cells: the lower bound on vs, or on vp."""
        vs = self.start.vs
        solid = np.inf if vs is None else LOWEST_VS * vs.min(where=vs > 0, initial=np.inf)
        return float(min(solid, self.bounds[0]))

    @property
    def _has_water_on_top(self) -> bool:
        density = self.start.density
        return density is not None and density[0].max() <= WATER_DENSITY < density.max()

    def _receiver_types(self) -> NDArray[np.str_]:
        """What each trace records."""
        if self.receiver_type != "velocity":
            return np.full(len(self.traces), self.receiver_type)
        names = (
            np.array(["unspecified"]) if self.traces.components is None else self.traces.components
        )
        if others := set(names.tolist()) - {*AXES, "dead"}:
            raise InputError(
                "vx and vz together need traces whose components are inline and vertical, not "
                + ", ".join(sorted(others))
            )
        return np.where(names == "inline", "vx", "vz")

    def _density_power(self, model: VelocityModel) -> Floats | float:
        """The power of velocity that the density follows in each cell, which in water is zero."""
        if model.density is None or len(self.options.parameters) > 1:
            return 0.0
        return np.where(model.density > WATER_DENSITY, self.options.density_exponent, 0.0)

    def _with_velocity(self, velocity: Floats, like: VelocityModel | None = None) -> VelocityModel:
        """The start, or a model that it is `like`, with another velocity and what follows it."""
        like = self.start if like is None else like
        ratio, changes = velocity / like.velocity, {"velocity": velocity}
        if like.density is not None:
            changes["density"] = like.density * ratio ** self._density_power(like)
        if like.vs is not None:
            changes["vs"] = like.vs * ratio
        return like._with(changes)

    def _clipped(self, properties: dict[str, Floats]) -> dict[str, Floats]:
        """The `properties` of a model within their bounds. A fluid stays one."""
        kept = {"velocity": np.clip(properties["velocity"], *self.bounds)}
        if "vs" in properties:
            vs = np.clip(properties["vs"], self._slowest, VS_OVER_VP * kept["velocity"])
            kept["vs"] = vs * (properties["vs"] > 0)
        if self.start.density is not None:
            low, high = self.start.density.min(), self.start.density.max()
            limits = min(low, DENSITIES[0]), max(high, DENSITIES[1])
            kept["density"] = np.clip(properties["density"], *limits)
        return kept
