"""The velocity model that every method returns, and takes as its starting model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import ceil
from numbers import Real
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from slowness._runtime.errors import InputError, require_choice, require_positive, require_type
from slowness._runtime.types import Floats
from slowness.grid import Grid, on_grid, resample, section_coordinates

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["VelocityModel"]

UNITS = {"velocity": "m/s", "vs": "m/s", "density": "kg/m3", "epsilon": "1", "delta": "1"}
_MOST_OVERHANG = 0.1  # of the model's longer side


@dataclass(frozen=True, eq=False)
class VelocityModel:
    """Elastic properties at the centres of the cells of a grid.

    Each property is given as one number or as an array of shape ``(nz, nx)``, and is kept as
    such an array. A model of one cell is homogeneous, and holds everywhere.

    Parameters
    ----------
    grid : Grid
        The cells, with z pointing down.
    velocity : array_like
        The P velocity in m/s, positive. In an anisotropic model it is the vertical one.
    vs : array_like, optional
        The vertical S velocity in m/s, from zero (a fluid) up to `velocity`.
    density : array_like, optional
        In kg/m³, positive.
    epsilon, delta : array_like, optional
        The parameters ε and δ of Thomsen (1986) about a vertical axis, each above −1/2.

    Raises
    ------
    InputError
        If a property has another shape, is not finite, or is outside its range.

    Examples
    --------
    >>> grid = Grid(nx=2, nz=3, dx=10.0, dz=10.0)
    >>> model = VelocityModel(grid, [[2000, 2000], [2200, 2200], [2400, 2400]], epsilon=0.1)
    >>> print(model.sample(x=8.0, z=10.0), list(model.properties))
    2100.0 ['velocity', 'epsilon']
    """

    grid: Grid
    velocity: Floats
    vs: Floats | None = field(default=None, kw_only=True)
    density: Floats | None = field(default=None, kw_only=True)
    epsilon: Floats | None = field(default=None, kw_only=True)
    delta: Floats | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        require_type("grid", self.grid, Grid)
        for name, given in {"velocity": self.velocity, **self.properties}.items():
            object.__setattr__(self, name, values := on_grid(name, given, self.grid))
            if name in ("velocity", "density") and values.min() <= 0:
                raise InputError(f"{name} must be positive, but reaches {values.min():g}")
            if name in ("epsilon", "delta") and values.min() <= -0.5:
                raise InputError(f"{name} must be above -0.5, but reaches {values.min():g}")
        if self.vs is not None and (self.vs.min() < 0 or (self.vs >= self.velocity).any()):
            raise InputError("vs must lie from zero up to vp")

    @property
    def properties(self) -> dict[str, Floats]:
        """The arrays that the model has, by name, with ``velocity`` first."""
        given = {name: getattr(self, name) for name in UNITS}
        return {name: values for name, values in given.items() if values is not None}

    def _with(self, properties: Mapping[str, Any], grid: Grid | None = None) -> Self:
        """The model with other values of some `properties`, or of all of them on another `grid`."""
        return replace(self, grid=grid or self.grid, **properties)

    def sample(self, x: ArrayLike, z: ArrayLike, name: str = "velocity") -> Floats:
        """Interpolate a property bilinearly between the centres of the cells.

        Beyond the outermost centres, the edge values continue.

        Parameters
        ----------
        x, z : array_like
            Positions in m, with z down. They broadcast against each other.
        name : str, optional
            One of the model's `properties`.

        Returns
        -------
        ndarray
            The property in its SI unit, in the broadcast shape of `x` and `z`.

        Raises
        ------
        InputError
            If the model lacks that property, or a position is not finite.
        """
        from scipy.ndimage import map_coordinates

        require_choice("name", name, self.properties)
        grid, (z, x) = self.grid, np.broadcast_arrays(z, x)
        cells = [np.ravel(z - grid.z[0]) / grid.dz, np.ravel(x - grid.x[0]) / grid.dx]
        if not np.isfinite(cells).all():
            raise InputError("x and z must be finite")
        inside = np.clip(cells, 0, np.array(grid.shape)[:, None] - 1)
        values = map_coordinates(self.properties[name], inside, order=1, mode="nearest")
        return np.reshape(values, x.shape)[()]

    def resample(self, grid: Grid) -> "VelocityModel":
        """Move the model to another grid, with anti-aliasing if the new cells are larger.

        The interpolation is Lanczos', of 1/v², which long waves average, of the ratio of `vs`
        to v, and of the other properties themselves. Each is clipped to the range that it
        had. A new cell is either fluid or solid, whichever it has more of. Where the new
        grid reaches beyond the old, the edge values continue.

        Parameters
        ----------
        grid : Grid
            The new cells.

        Returns
        -------
        VelocityModel
            A model of the same class, with the same properties.

        Raises
        ------
        InputError
            If `grid` is not a `Grid`.
        """
        require_type("grid", grid, Grid)
        if grid == self.grid:
            return self
        velocity, moved = resample_velocity(self.velocity, self.grid, grid), {}
        for name, values in list(self.properties.items())[1:]:
            if name == "vs":
                moved[name] = velocity * _resample_solid(values / self.velocity, self.grid, grid)
            else:
                moved[name] = _resample_within_range(values, self.grid, grid)
        return replace(self, grid=grid, velocity=velocity, **moved)

    def pad(self, width: float) -> "VelocityModel":
        """Extend the model outwards with the values of its edge cells.

        Parameters
        ----------
        width : float
            How far on each of the four sides, in m. It is rounded up to whole cells.

        Returns
        -------
        VelocityModel
            With the same cells, and more around them.

        Raises
        ------
        InputError
            If `width` is not positive.
        """
        require_positive("width", width)
        return self._padded(width, width, width, width)

    def _padded(self, *left_right_top_bottom: float) -> "VelocityModel":
        grid = self.grid
        steps = grid.dx, grid.dx, grid.dz, grid.dz
        west, east, up, down = map(ceil, np.divide(left_right_top_bottom, steps))
        wide = {
            k: np.pad(v, ((up, down), (west, east)), "edge") for k, v in self.properties.items()
        }
        nz, nx = wide["velocity"].shape
        grid = replace(grid, nx=nx, nz=nz, x0=grid.x0 - west * grid.dx, z0=grid.z0 - up * grid.dz)
        return replace(self, grid=grid, **wide)

    def to_xarray(self) -> "xr.Dataset":
        """Label the properties with their coordinates and units.

        Returns
        -------
        xarray.Dataset
            A variable on ``(z, x)`` for each property. The coordinates are the centres of the
            cells in m, and each has the size of a cell in its attribute ``spacing``.
        """
        import xarray as xr

        arrays = {k: (("z", "x"), v, {"units": UNITS[k]}) for k, v in self.properties.items()}
        return xr.Dataset(arrays, coords=section_coordinates(self.grid))

    @staticmethod
    def from_xarray(data: "xr.Dataset | xr.DataArray") -> "VelocityModel":
        """Make a model from labelled arrays in SI units.

        Parameters
        ----------
        data : xarray.Dataset or xarray.DataArray
            ``velocity`` and any other properties, on evenly spaced coordinates ``z`` and ``x``
            in m, in either order and direction. A DataArray is taken as the velocity. If there
            is a ``surface``, the z of the ground at each x, NaN above it takes the value beneath.

        Returns
        -------
        VelocityModel
            The inverse of `to_xarray`.

        Raises
        ------
        InputError
            If the velocity or a coordinate is missing, a coordinate is uneven, or a unit is not
            SI. `slowness.io.read_model` converts the units of files.
        """
        import xarray as xr

        data = data.to_dataset(name="velocity") if isinstance(data, xr.DataArray) else data
        require_type("data", data, xr.Dataset)
        axes = set(data["velocity"].dims) if "velocity" in data else None
        if axes != {"x", "z"} or not axes <= set(data.coords):
            raise InputError("a model needs a variable velocity, on the coordinates z and x")
        data, names = data.sortby(["z", "x"]), [name for name in UNITS if name in data]
        for name, unit in ({name: UNITS[name] for name in names} | {"x": "m", "z": "m"}).items():
            if (given := data[name].attrs.get("units", unit)) != unit:
                raise InputError(f"{name} must be in {unit}, not {given}")
        if data["z"].attrs.get("positive", "down") != "down":
            raise InputError("z must be positive down")
        steps = {f"d{axis}": _spacing(data[axis]) for axis in "xz"}
        corner = {f"{axis}0": float(data[axis][0]) - steps[f"d{axis}"] / 2 for axis in "xz"}
        grid = Grid(nx=data.sizes["x"], nz=data.sizes["z"], **steps, **corner)
        data = data.transpose("z", "x", ...)
        if "surface" in data:
            return VelocityModel(grid, **{name: _into_the_air(data, name) for name in names})
        return VelocityModel(grid, **{name: data[name].to_numpy() for name in names})


def _into_the_air(data: "xr.Dataset", name: str) -> Floats:
    """A property, with the cells above ``surface`` given the value of the first one beneath."""
    values, air = data[name].to_numpy(), (data["z"] < data["surface"]).transpose("z", "x")
    first = np.minimum(air.to_numpy().sum(axis=0), len(values) - 1)
    return np.where(air & np.isnan(values), values[first, np.arange(len(first))], values)


def _spacing(axis: "xr.DataArray") -> float:
    if axis.size == 1 and "spacing" in axis.attrs:
        return float(axis.attrs["spacing"])
    steps = np.diff(axis.to_numpy().astype(float))
    if not steps.size or not np.allclose(steps, steps.mean(), rtol=1e-3, atol=0):
        raise InputError(f"the coordinate {axis.name} must have two or more evenly spaced values")
    return float(steps.mean())


def _resample_within_range(values: Floats, old: Grid, new: Grid) -> Floats:
    return np.clip(resample(values, old, new), values.min(), values.max())


def _resample_solid(ratio: Floats, old: Grid, new: Grid) -> Floats:
    """The ratio of vs to v. Between fluid and solid there is no blend, which would be very slow."""
    if (fluid := ratio == 0).all() or not fluid.any():
        return _resample_within_range(ratio, old, new)
    from scipy.ndimage import distance_transform_edt

    nearest = tuple(distance_transform_edt(fluid, return_distances=False, return_indices=True))
    is_solid = resample(fluid.astype(float), old, new) < 0.5
    return np.asarray(_resample_within_range(ratio[nearest], old, new) * is_solid)


def resample_velocity(velocity: Floats, old: Grid, new: Grid) -> Floats:
    """Resample the squared slowness, which long waves average, within the range that it had."""
    return np.asarray(_resample_within_range(velocity**-2, old, new) ** -0.5)


def as_model(start: object, name: str = "start") -> VelocityModel:
    """A method's `start`, with one velocity in m/s made into a homogeneous model."""
    if isinstance(start, VelocityModel):
        return start
    if not isinstance(start, Real):
        kind = type(start).__name__
        raise InputError(f"{name} must be a VelocityModel or one velocity in m/s, not {kind}")
    require_positive(name, start)
    return VelocityModel(Grid(nx=1, nz=1, dx=1.0, dz=1.0), np.array(start))


def covering(
    start: VelocityModel, sensors: Floats, name: str = "start"
) -> tuple[VelocityModel, list[str]]:
    """`start` with cells added to hold the (x, z) `sensors`, and a warning if it needed any.

    A model of one cell is homogeneous, and comes back as it is. A start that misses the
    sensors by much belongs elsewhere, or has the wrong unit, and is refused.
    """
    grid = start.grid
    if grid.size == 1 or grid.contains(sensors).all():
        return start, []
    (x0, z0), (x1, z1), (left, right, bottom, top) = sensors.min(0), sensors.max(0), grid.extent
    gaps = np.maximum([left - x0, x1 - right, top - z0, z1 - bottom], 0)
    spans = (
        f"the sensors span x = {x0:g} to {x1:g} m and z = {z0:g} to {z1:g} m, but the {name} "
        f"only x = {left:g} to {right:g} m and z = {top:g} to {bottom:g} m"
    )
    if gaps.max() > _MOST_OVERHANG * max(right - left, bottom - top):
        raise InputError(f"{spans}: check cell_size and origin, or resample it to a larger grid")
    return start._padded(*gaps), [f"Warning: {spans}. Its edges were continued."]
