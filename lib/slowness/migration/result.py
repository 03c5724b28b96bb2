"""The image, its gathers and their assessment."""

from dataclasses import dataclass, field
from math import isfinite
from typing import TYPE_CHECKING, Any

from slowness._runtime.types import Floats
from slowness.grid import Grid
from slowness.migration.moveout import RATIOS, ResidualMoveout
from slowness.migration.options import MigrationOptions
from slowness.velocity import VelocityModel

if TYPE_CHECKING:
    import xarray as xr

_CLEARLY = 1.5  # times the tolerance: the residual moveout that earns a warning
_TIME_ZERO = {
    "direct wave": "Time zero, {:.4g} s, and the wavelet's phase were measured on the direct wave.",
    "given": "Time zero was given as {:.4g} s, and the wavelet was taken to be of zero phase.",
    "headers": "No direct wave was found, so the wavelet was taken to be of zero phase and centred "
    "on the traces' own time zero. If it comes later, set time_zero.",
}


@dataclass(frozen=True, eq=False)
class MigrationResult:
    """A migrated image, its common-image gathers and their residual moveout.

    Parameters
    ----------
    image : ndarray
        As ``[z, x]``, scaled to a largest absolute value of 1. An increase of impedance with depth
        is a positive peak of zero phase, if the direct wave is positive.
    gathers : xarray.DataArray
        The Kirchhoff image of each bin of offsets, on ``(x, offset, z)`` in m, at up to 128 of the
        image's columns. It is zero where a level reflector would be stretched by over 50%. Its
        coordinates ``surface`` and ``half_offset`` are those of `scan_moveout`.
    moveout : ResidualMoveout
        The curvature of each event in the gathers.
    model : VelocityModel
        The migration velocity as it was used: on the image's grid, and slightly smoothed.
    options : MigrationOptions
        As they were given, with the ``max_frequency`` that was used.
    """

    image: Floats
    gathers: "xr.DataArray"
    moveout: ResidualMoveout
    model: VelocityModel
    options: MigrationOptions
    _facts: dict[str, Any] = field(default_factory=dict, repr=False, kw_only=True)
    _warnings: tuple[str, ...] = field(default=(), repr=False, kw_only=True)

    @property
    def grid(self) -> Grid:
        """The cells of the image."""
        return self.model.grid

    @property
    def residual_moveout(self) -> float:
        """The rms of γ − 1 from `scan_moveout`: zero for flat gathers, NaN if they cannot tell."""
        return self.moveout.rms

    @property
    def semblance(self) -> float:
        """Of the gathers along lines of constant depth: 1 if they are flat, near 0 for noise."""
        return self.moveout.semblance

    @property
    def _assessment(self) -> str:
        moveout = self.moveout
        if not moveout.is_coherent:
            return "unknown"
        if moveout.rms < moveout.tolerance:
            return "flat"
        if abs(moveout.mean) < moveout.rms / 2:
            return "mixed"
        return "too slow" if moveout.mean < 0 else "too fast"

    def _doubts(self) -> list[str]:
        moveout = self.moveout
        if not len(moveout.picks):
            return [
                "Warning: the residual moveout could not be measured, so the model is untested. It "
                "takes reflections at three or more offsets, of up to about their depth."
            ]
        if self._assessment == "unknown":
            return [
                "Warning: the gathers have no coherent events (their best semblance is "
                f"{moveout.best_semblance:.2f}), so their residual moveout means little. The data "
                "are mostly noise, or the model or the geometry is far off."
            ]
        if self._assessment.startswith("too") and moveout.rms > _CLEARLY * moveout.tolerance:
            size = "at least" if moveout.rms > 0.8 * (RATIOS[-1] - 1) else "about"
            return [
                f"Warning: the gathers curve {'up' if moveout.mean < 0 else 'down'}, so the model "
                f"is {self._assessment} by {size} {abs(moveout.mean):.0%}, and depths are wrong."
            ]
        if moveout.rms > _CLEARLY * moveout.tolerance:
            return [
                f"Warning: the gathers curve both ways, by {moveout.rms:.0%} rms, so parts of the "
                "model are too slow and others too fast. Multiples can do the same."
            ]
        return []

    @property
    def summary(self) -> dict[str, Any]:
        """What ``summary.json`` holds. A number that could not be measured is None."""
        measured = {
            "residual_moveout": self.moveout.rms,
            "mean_moveout": self.moveout.mean,
            "moveout_tolerance": self.moveout.tolerance,
            "semblance": self.semblance,
        }
        return {
            "method": "migrate",
            "migration": self.options.method,
            **self._facts,
            "max_frequency_hz": self.options.max_frequency,
            "cell_size_m": max(self.grid.dx, self.grid.dz),
            **{name: value if isfinite(value) else None for name, value in measured.items()},
            "assessment": self._assessment,
            "warnings": [*self._warnings, *self._doubts()],
        }

    def to_xarray(self) -> "xr.Dataset":
        """Label the variables of ``result.nc``.

        Returns
        -------
        xarray.Dataset
            The ``image`` and the migration ``velocity`` on ``(z, x)``, with any ``epsilon`` and
            ``delta``, and the ``gathers`` on ``(gather_x, offset, z)``.
        """
        gathers = self.gathers.reset_coords(drop=True).rename(x="gather_x").astype("float32")
        image = ("z", "x"), self.image, {"units": "1"}
        return self.model.to_xarray().assign(image=image, gathers=gathers)

    def advice(self) -> list[str]:
        """Describe the reliability of the result.

        Returns
        -------
        list of str
            Any warnings, what the gathers say of the model, time zero and the method's limits.
        """
        lines = self.summary["warnings"]
        if self._assessment == "flat":
            lines.append(
                f"The gathers are flat, to the {self.moveout.tolerance:.0%} in velocity that these "
                "offsets and frequencies resolve. In anisotropic rock an isotropic model can "
                "flatten them too, and still give wrong depths."
            )
        elif self._assessment != "unknown":
            lines.append(
                f"The residual moveout is {self.moveout.rms:.1%} rms, with a mean of "
                f"{self.moveout.mean:+.1%}. Each event tells of the average velocity above it. "
                "Multiples curve down, even in the right model."
            )
        if self._facts:
            lines.append(
                _TIME_ZERO[self._facts["time_zero_from"]].format(self._facts["time_zero_s"])
            )
        lines.append(
            "The image is 2-D, of primary P waves, and its amplitudes are relative. "
            + "First arrivals image poorly beneath strong lateral contrasts: try rtm there."
            * (self.options.method == "kirchhoff")
        )
        return [line.strip() for line in lines]
