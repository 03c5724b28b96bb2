"""The weights, penalties and stopping rules of an inversion, and its medium and grid."""

from dataclasses import dataclass, fields

from slowness._runtime.errors import InputError, require_choice, require_count, require_positive
from slowness.stereo.hamiltonians import MEDIA


class Unset(float):
    """A weight that the caller left to `invert`. Any other function takes it as this number."""


@dataclass(frozen=True, kw_only=True)
class GaussNewtonOptions:
    """The objective and the stopping rules of the iterations on one spline grid.

    The regularization parameters are dimensionless. Each is multiplied by the largest column norm
    of its own dimension in the weighted Fréchet matrix of the starting model.

    Parameters
    ----------
    position_error, slope_error, time_error : float, optional
        One standard deviation of each kind of datum, in m, s/m and s.
    damping : float, optional
        λ₀, the Levenberg–Marquardt damping. It shortens the steps, and does not move the minimum
        of the objective.
    smooth_x, smooth_z : float, optional
        λ₁ and λ₂, on the differences between neighbouring coefficients along x and along z.
    order : {1, 2}, optional
        Of those differences.
    isotropy : float, optional
        λ₃, on the departure from an isotropic medium.
    focusing : float, optional
        λ₄, on the scatter among the scatterers of one event.
    smooth_anisotropy : float, optional
        On differences between neighbouring ratios p2/p1 and p3/p1.
    robust : bool, optional
        Whether each pick has the Cauchy loss, which down-weights outliers, or least squares.
    target_misfit : float, optional
        Stop when the rms of the residuals over their errors is no more than this.
    step_tolerance : float, optional
        Stop when a full step changes the coefficients by less than this fraction.
    max_iterations : int, optional
        Stop after so many steps. With zero, the picks are only located.

    Raises
    ------
    InputError
        If a number is negative or not finite, an error or the damping is zero, or `order` is
        neither 1 nor 2.

    Notes
    -----
    The objective is equation 3.16 of Barbosa (2005), to which we add the data weights and
    `smooth_anisotropy`. The defaults are ours, and were tuned on the three models of
    `slowness.models.barbosa_survey`. For the thesis's own objective, see `invert_barbosa`.
    """

    position_error: float = 5.0
    slope_error: float = 1e-5
    time_error: float = 2e-3
    damping: float = 0.01
    smooth_x: float = 0.003
    smooth_z: float = 0.003
    order: int = 2
    isotropy: float = 1e-4
    focusing: float = 0.01
    smooth_anisotropy: float = 0.03
    robust: bool = False
    target_misfit: float = 0.0
    step_tolerance: float = 1e-3
    max_iterations: int = 30

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type is float:
                zero_too = not field.name.endswith(("error", "damping"))
                require_positive(field.name, getattr(self, field.name), or_zero=zero_too)
        require_count("max_iterations", self.max_iterations, 0)
        if self.order not in (1, 2):
            raise InputError(f"order must be 1 or 2, not {self.order!r}")


@dataclass(frozen=True, kw_only=True)
class StereoOptions(GaussNewtonOptions):
    """The choices of `check` and `invert`, with the defaults of ``slowness run stereo``.

    To those of `GaussNewtonOptions`, which hold on each grid in turn, it adds the medium and the
    finest grid. Its loss is robust by default.

    Parameters
    ----------
    position_error, slope_error, time_error : float, optional
        One standard deviation of each kind of datum, in m, s/m and s.
    damping : float, optional
        The Levenberg–Marquardt damping λ₀, dimensionless like the weights below.
    smooth_x, smooth_z : float, optional
        On the roughness along x and along z. By default `invert` chooses them from the data.
        Giving either, or `order` 1, turns that off: the weights that are not given then have the
        values of `GaussNewtonOptions`. The command's ``smoothing`` sets both.
    order : {1, 2}, optional
        Of the differences that measure the roughness.
    isotropy, focusing, smooth_anisotropy : float, optional
        On the anisotropy, on the scatter of one event's scatterers, and on changes in the
        anisotropy from node to node. By default the last is chosen with the smoothing.
    robust : bool, optional
        Whether each pick has the Cauchy loss, which down-weights outliers, or least squares.
    target_misfit, step_tolerance : float, optional
        Go on to the next grid when the rms of the residuals over their errors reaches the
        first, or a full step changes the coefficients by less than the second, as a fraction.
    max_iterations : int, optional
        The most steps on each grid.
    medium : {"isotropic", "elliptic", "anelliptic"}, optional
        By default anelliptic if there are both scattered and transmitted picks, else isotropic.
    nx, nz : int, optional
        The nodes of the finest grid, from 4 up. By default those of `default_start`, and more
        if the smoothing is chosen from the data and refinement still improves the fit.
    depth : float, optional
        The z of the grid's bottom in m, positive. By default just below the scatterers.
    min_velocity : float, optional
        In m/s: a slope above its inverse is refused. By default half the straight-ray velocity
        that a tenth of the picks fall below.
    keep_start : bool, optional
        For a start that is itself a result, such as a first-arrival tomogram. It is fitted on the
        finest grid, by default of up to 2,500 nodes, and only the update goes from coarse to fine.
        The penalties act on the update, which fades away from the rays.

    Raises
    ------
    InputError
        If a value is outside its range, or `medium` is none of the three.

    Notes
    -----
    Where the picks have their own errors, `invert` takes those as relative weights. It scales
    them all so that the median for the slopes is `slope_error`, and raises any that is below a
    third of the median of its kind.
    """

    smooth_x: float = Unset(GaussNewtonOptions.smooth_x)
    smooth_z: float = Unset(GaussNewtonOptions.smooth_z)
    smooth_anisotropy: float = Unset(GaussNewtonOptions.smooth_anisotropy)
    robust: bool = True
    medium: str | None = None
    nx: int | None = None
    nz: int | None = None
    depth: float | None = None
    min_velocity: float | None = None
    keep_start: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("depth", "min_velocity"):
            if (value := getattr(self, name)) is not None:
                require_positive(name, value)
        for name in ("nx", "nz"):
            if (value := getattr(self, name)) is not None:
                require_count(name, value, 4)
        if self.medium is not None:
            require_choice("medium", self.medium, MEDIA)
        if self.keep_start and (self.order != 2 or not self.smooth_x * self.smooth_z):
            raise InputError("keep_start needs order 2, and smooth_x and smooth_z above zero")

    @property
    def _chooses_smoothing(self) -> bool:
        unset = isinstance(self.smooth_x, Unset) and isinstance(self.smooth_z, Unset)
        return unset and self.order == 2
