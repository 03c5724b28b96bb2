"""Migration from start to end, and the checks that precede it."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from slowness._runtime.errors import InputError, require_type, warn
from slowness.grid import resample
from slowness.migration.conditioning import Mute, Timing, surface_velocity, timed
from slowness.migration.domain import Domain
from slowness.migration.gathers import Binning, labelled
from slowness.migration.kirchhoff import KirchhoffOperator, spacings
from slowness.migration.moveout import scan_moveout
from slowness.migration.options import MigrationOptions
from slowness.migration.result import MigrationResult
from slowness.migration.rtm import ReverseTime
from slowness.migration.traveltimes import Stations, window_width
from slowness.processing.spectra import dominant_frequency
from slowness.survey import DataCheck, Traces
from slowness.survey.gathers import is_surface, offsets, shot_rows
from slowness.velocity import VelocityModel, as_model

_SPARSE = 3.0  # shortest wavelengths between shots


def check(
    traces: Traces, model: VelocityModel | float, options: MigrationOptions | None = None
) -> DataCheck:
    """Check traces and a model, without migrating.

    Parameters
    ----------
    traces : survey.Traces
        Prestack traces with their geometry.
    model : VelocityModel or float
        The migration velocity, or one velocity in m/s.
    options : MigrationOptions, optional
        By default the command's.

    Returns
    -------
    survey.DataCheck
        The sampling, the band, time zero and the direct wave, and any warnings.

    Raises
    ------
    InputError
        If the traces have no geometry, mix components or are all dead; if the model is not in m/s
        or lies far from the sensors; if the record is too short for any reflection; or if the
        image, the traveltime tables or a stored wavefield would be too large.

    Examples
    --------
    >>> from slowness.waves import ricker_at
    >>> x, times = np.arange(25.0, 800, 25)[:, None], 0.004 * np.arange(250)
    >>> data = ricker_at(times - 0.1 - x / 1500, 15.0) / np.sqrt(x)
    >>> check(Traces(data, 0.004, 0.0, x * [0, 0], x * [1, 0]), 1500.0).table.outcome["time zero"]
    '0.1 s, from the direct wave'
    """
    return Prepared.of(traces, model, options).check()


def migrate(
    traces: Traces,
    model: VelocityModel | float,
    options: MigrationOptions | None = None,
    *,
    executor: Executor | None = None,
) -> MigrationResult:
    """Migrate prestack traces to depth, and measure the residual moveout.

    It does what ``slowness run migrate`` does. It finds time zero and the band, mutes the direct
    wave and the refractions, migrates, and scans the common-image gathers.

    Parameters
    ----------
    traces : survey.Traces
        Of one component, in any order and of any scale, with their geometry in m and z down. They
        should be free of multiples, ghosts and surface waves.
    model : VelocityModel or float
        The migration velocity, or one velocity in m/s. Kirchhoff migration honours ``epsilon``
        and ``delta``. A model that falls a little short of the sensors is continued, with a
        warning. One velocity, or a model of one cell, gets a grid below the sensors.
    options : MigrationOptions, optional
        By default the command's.
    executor : concurrent.futures.Executor, optional
        Where the shots run; by default on threads. The result does not depend on it.

    Returns
    -------
    MigrationResult
        With the `image`, the `gathers`, the `residual_moveout` and the `summary`.

    Raises
    ------
    InputError
        For all that `check` refuses.

    Warns
    -----
    ResultWarning
        For the warnings of `check`, and if the gathers show that the model is too slow or too
        fast, or cannot test it.

    Notes
    -----
    Kirchhoff migration is the adjoint of `KirchhoffOperator`.

    Reverse-time migration (Baysal et al., 1983) is the adjoint of `waves.born_modelling`, in an
    isotropic fluid of constant density with absorbing edges. Its Laplacian removes the low
    wavenumbers of backscattered and turning waves, and the traces are first filtered so that the
    wavelet is kept (Zhang and Sun, 2009). It is divided by the sources' illumination.

    Examples
    --------
    A level reflector at 400 m in 2,000 m/s:

    >>> from slowness.survey import all_pairs
    >>> from slowness.waves import ricker_at
    >>> line = [(x, 0.0) for x in range(0, 1500, 25)]
    >>> sources, receivers = all_pairs(line[::2], line)
    >>> arrivals = np.hypot(receivers[:, :1] - sources[:, :1], 800) / 2000
    >>> data = ricker_at(0.004 * np.arange(200) - arrivals, 15.0)
    >>> traces = Traces(data, 0.004, sources=sources, receivers=receivers)
    >>> result = migrate(traces, 2000.0, MigrationOptions(point_sources=True))
    >>> depth = result.grid.z[result.image[:, result.grid.nx // 2].argmax()]
    >>> print(round(depth, -1), result.summary["assessment"])
    400.0 flat
    """
    return Prepared.of(traces, model, options).migrate(executor)


@dataclass(frozen=True, eq=False)
class Prepared:
    """Checked input. The `traces` are our own copy, shot by shot, and time zero is set."""

    traces: Traces
    model: VelocityModel | float
    options: MigrationOptions
    domain: Domain
    timing: Timing
    dead: int
    reverse_time: ReverseTime | None

    @classmethod
    def of(
        cls, traces: Traces, model: VelocityModel | float, options: MigrationOptions | None
    ) -> "Prepared":
        options = MigrationOptions() if options is None else options
        require_type("traces", traces, Traces)
        require_type("options", options, MigrationOptions)
        live, timing = timed(traces, as_model(model, "model"), options)
        domain = Domain.of(live, model, options)
        options = replace(options, max_frequency=domain.max_frequency)
        fastest, distances = domain.model.velocity.max(), offsets(live)
        if np.percentile(distances, 10) > fastest * live.times[-1]:
            raise InputError(
                f"at {fastest:.0f} m/s no wave covers the offsets of {np.median(distances):,.0f} m "
                f"in {live.times[-1]:.3g} s: check the model, dt, the coordinate scalar and "
                "length_unit"
            )
        window_width(live, domain, Stations.of(live, domain.wavelength), options.aperture)
        waves = ReverseTime.of(live, model, options, domain) if options.method == "rtm" else None
        return cls(live, model, options, domain, timing, len(traces) - len(live), waves)

    def warnings(self) -> list[str]:
        lines, model = [*self.traces.warnings, *self.domain.warnings], self.domain.model
        if not is_surface(self.traces):
            lines.append(
                "Warning: the sensors do not lie along the surface. The aperture, the mutes and "
                "the residual moveout all assume that they do."
            )
        shot, wavelength = spacings(self.traces)[0], self.domain.wavelength
        longest = max(_SPARSE * wavelength, self.traces.half_offsets.max() / 4)
        if longest < shot < np.inf:
            lines.append(
                f"Warning: the shots are {shot:,.0f} m apart, which aliases the gathers, so their "
                "residual moveout may be too large. A lower max_frequency reduces that."
            )
        thomsen = (model.properties.get(name, np.zeros(1)) for name in ("epsilon", "delta"))
        if self.reverse_time and any(values.any() for values in thomsen):
            lines.append(
                "Warning: reverse-time migration ignores the model's anisotropy, so its image is "
                "not the stack of the gathers, which honour it. Use kirchhoff."
            )
        return lines

    def check(self) -> DataCheck:
        traces, timing, grid = self.traces, self.timing, self.domain.model.grid
        distances, direct = offsets(traces), timing.direct_velocity
        shot, receiver = (f"{d:.4g} m" if np.isfinite(d) else "none" for d in spacings(traces))
        origins = {"direct wave": "from the direct wave", "given": "as given"}
        rows = {
            "dead traces": f"{self.dead:,}, ignored",
            "offsets": f"{distances.min():,.0f} to {distances.max():,.0f} m",
            "shot spacing": shot,
            "receiver spacing": receiver,
            "dominant frequency": f"{dominant_frequency(traces):.2g} Hz",
            "highest frequency": f"{self.domain.max_frequency:g} Hz",
            "direct wave": "not found" if direct is None else f"{round(direct, -1):,.0f} m/s",
            "time zero": f"{timing.time_zero:.3g} s, {origins.get(timing.origin, 'as recorded')}",
            "image": f"{grid.nx} × {grid.nz} cells of {grid.dx:.3g} × {grid.dz:.3g} m",
        }
        table = pd.DataFrame({"outcome": rows}).rename_axis("check")
        return DataCheck(table, tuple(self.warnings()))

    def migrate(self, executor: Executor | None = None) -> MigrationResult:
        """It can be called only once, since it mutes the `traces` in place."""
        traces, options, warnings = self.traces, self.options, self.warnings()
        warn(warnings)
        shots = shot_rows(traces)
        operator, mute = KirchhoffOperator(traces, self.model, options), None
        if options.mute:
            mute = self._mute(operator)
            mute.apply(traces)
        binning = Binning.of(traces, operator.grid)
        image, sums = operator._migrate(traces.data, binning.bins, binning.columns, executor)
        gathers = labelled(sums, binning, traces, operator, mute)
        if self.reverse_time:
            image = self.reverse_time.image(traces, shots, executor)
            image = resample(image, self.reverse_time.domain.given.grid, operator.grid)
        if not image.any():
            warnings.append(
                "Warning: the image is empty, since nothing was recorded between the mute and the "
                "end of the record. Check the model and time_zero."
            )
            warn(warnings[-1:])
        facts = {
            "n_shots": len(shots),
            "n_traces": len(traces),
            "time_zero_s": self.timing.time_zero,
            "time_zero_from": self.timing.origin,
        }
        parts = image / (np.abs(image).max() or 1), gathers, scan_moveout(gathers)
        result = MigrationResult(
            *parts,
            self.domain.wave_model if self.reverse_time else self.domain.model,
            options,
            _facts=facts,
            _warnings=tuple(warnings),
        )
        warn(result._doubts())
        return result

    def _mute(self, operator: KirchhoffOperator) -> Mute:
        traces, grid = self.traces, operator.grid
        cells = (traces._ends()[1] - (grid.x0, grid.z0)) // (grid.dx, grid.dz)
        columns, depths = np.clip(cells, 0, (grid.nx - 1, grid.nz - 1)).astype(int).T
        first = operator._times(np.arange(len(traces)), 0, columns, depths)
        velocity = self.timing.direct_velocity or surface_velocity(traces, self.domain.model)
        dominant = min(dominant_frequency(traces), 0.6 * self.domain.max_frequency)
        return Mute(first, offsets(traces) / velocity, 1 / dominant)
