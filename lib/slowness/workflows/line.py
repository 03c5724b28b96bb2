"""A 2-D line, from its shot gathers through every method to a migrated image."""

import time
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from slowness import migration, picking
from slowness._runtime.errors import InputError, ResultWarning, require_choice, require_type, warn
from slowness._runtime.parallel import cores, one_blas_thread
from slowness.grid import resample
from slowness.survey import SlopePicks, Traces
from slowness.velocity import VelocityModel, as_model, covering
from slowness.workflows import doubts, outputs, tomography
from slowness.workflows.arrivals import first_arrivals
from slowness.workflows.checkpoint import Checkpoint
from slowness.workflows.conditioning import condition
from slowness.workflows.options import LineOptions
from slowness.workflows.outputs import Output
from slowness.workflows.result import LineResult
from slowness.workflows.stage import STAGES, LineStage
from slowness.workflows.trend import Trend, semblance_trend
from slowness.workflows.waveforms import Waveforms

_MIGRATED = "residual_moveout", "mean_moveout", "semblance", "assessment"
_OTHER_STAGES = 1e-5  # s on one thread for each sample of the conditioned traces
_PICKS = 2000  # more would share their errors, and add little
_RAY_METHODS = 40.0  # s on one thread


class Line:
    """The shot gathers of a surface line, and the stages that turn them into a model and an image.

    `run` does what ``slowness run line`` does. Each stage is also a method, which takes any model
    or picks, and returns a `LineStage`. Its summary has its warnings, which only `run` issues.

    Parameters
    ----------
    traces : survey.Traces
        Shot gathers of pressure or of vertical velocity, in any order and of any scale, with their
        geometry in m and z down. They should hold the direct wave.
    options : LineOptions, optional
        By default the command's.
    executor : concurrent.futures.Executor, optional
        Where the shots are modelled and migrated; by default on threads.

    Raises
    ------
    InputError
        If the traces have no geometry, are too few or too short, or are not along the surface, or
        if they hold no signal below ``max_frequency``.

    Examples
    --------
    >>> from slowness.models import folded_basin, line_gathers
    >>> line = Line(line_gathers(folded_basin(4000, 1500), n_shots=10, duration=2.5))
    >>> trend = line.trend()
    >>> print(trend.model.sample(x=2000, z=500).round(-3), trend.summary["warnings"])
    2000.0 []
    """

    def __init__(
        self,
        traces: Traces,
        options: LineOptions | None = None,
        *,
        executor: Executor | None = None,
    ) -> None:
        self._options = LineOptions() if options is None else options
        self._traces, self._executor = traces, executor
        began = time.perf_counter()
        self._data = condition(traces, self._options)
        self._seconds = time.perf_counter() - began

    @property
    def traces(self) -> Traces:
        """The traces after editing and filtering, with the source's delay and phase removed."""
        return self._data.filtered

    @cached_property
    def _trend(self) -> tuple[Trend, VelocityModel]:
        trend = semblance_trend(self._data)
        return trend, trend.to_model(self._data, self._options.depth)

    @cached_property
    def _waveforms(self) -> Waveforms:
        return Waveforms.of(self._data, self._options, self._trend[1], self._executor)

    def _on_grid(self, start: VelocityModel | float) -> VelocityModel:
        model = covering(as_model(start), np.vstack(self._traces._ends()))[0]
        return VelocityModel(grid := self._trend[1].grid, model.resample(grid).velocity)

    def estimate_cost(self) -> tuple[float, float]:
        """Time a few gradients of the waveform inversion, and scale them to all the stages.

        Returns
        -------
        seconds : float
            The time on this machine's threads, within a factor of two.
        bytes : float
            The peak memory.
        """
        plain = Waveforms(self._data, self._options, bool(self._options.free_surface), None)
        seconds, memory = plain.cost(self._trend[1])
        others = (_OTHER_STAGES * self.traces.data.size + _RAY_METHODS) / min(cores(), 4)
        return seconds + others, memory + self._traces.data.nbytes + 8 * self.traces.data.nbytes

    def conditioning(self) -> LineStage:
        """Report the editing, the band and the source wavelet, which a `Line` finds as it is made.

        Returns
        -------
        LineStage
            With the ``wavelet`` of the direct wave, if there is one.
        """
        made = outputs.of_conditioning(self._data, self._options.time_zero)
        stage = self._stage("conditioning", lambda: made)
        return replace(stage, summary=stage.summary | {"seconds": self._seconds})

    def trend(self) -> LineStage:
        """Find the v(z) whose rms velocity follows the semblance of the midpoint gathers.

        Returns
        -------
        LineStage
            With the mean velocity ``spectrum`` too, and the ``rms_velocity`` through it.

        Raises
        ------
        InputError
            If no midpoint has six offsets, or the option ``depth`` does not suit the record.
        """

        def make() -> Output:
            trend, model = self._trend
            return outputs.of_trend(model, trend, self._waveforms.free_surface)

        return self._stage("trend", make)

    def first_breaks(self, start: VelocityModel | float) -> LineStage:
        """Pick the first arrivals, and correct the shallow model by traveltime tomography.

        Parameters
        ----------
        start : VelocityModel or float
            Such as that of `trend`, in m/s. It is kept beneath the rays.

        Returns
        -------
        LineStage
            With each pick's ``sx``, ``rx``, ``t`` and ``residual`` too. It is skipped if no
            refraction overtakes the direct wave.
        """
        data, start = self._data, self._on_grid(start)

        def make() -> Output:
            found = tomography.first_arrival_tomography(data, first_arrivals(data), start)
            return outputs.of_first_breaks(*found)

        return self._stage("first_breaks", make, optional=True)

    def slopes(self) -> LineStage:
        """Pick the times and slopes of reflections, with `slowness.picking.local_slopes`.

        Returns
        -------
        LineStage
            With `LineStage.picks`. It is skipped if there are no coherent reflections.
        """

        def make() -> Output:
            surface = self._data.surface_velocity
            options = picking.SlopeOptions(max_picks=_PICKS, time_zero=0.0, min_velocity=surface)
            return outputs.of_slopes(picking.local_slopes(self.traces, options))

        return self._stage("slopes", make, optional=True)

    def stereo(self, picks: SlopePicks | None, start: VelocityModel | float) -> LineStage:
        """Correct a model by stereotomography, with weights that the picks choose.

        Parameters
        ----------
        picks : SlopePicks or None
            Such as those of `slopes`. With none, or too few, the stage is skipped.
        start : VelocityModel or float
            In m/s. It is kept where no ray passes.

        Returns
        -------
        LineStage
            With each pick's ``scatterer_x``, ``scatterer_z`` and robust ``weight`` too.

        Raises
        ------
        InputError
            If `picks` are not `SlopePicks`, or the start lies far from the sensors.
        """
        start = self._on_grid(start)
        if picks is not None:
            require_type("picks", picks, SlopePicks)

        def make() -> Output:
            return outputs.of_stereo(*tomography.stereotomography(self._data, picks, start))

        return self._stage("stereo", make, optional=True)

    def fwi(
        self, start: VelocityModel | float, checkpoint: str | PathLike[str] | None = None
    ) -> LineStage:
        """Invert the waveforms: the low bands twice, with a smoothing between, and then the rest.

        Parameters
        ----------
        start : VelocityModel or float
            Such as that of `stereo`, in m/s.
        checkpoint : str or path-like, optional
            A folder for the progress, from which an interrupted inversion resumes.

        Returns
        -------
        LineStage
            With the ``misfit``, the ``band`` in Hz and the ``pass`` of each ``iteration`` too.

        Raises
        ------
        InputError
            For all that `slowness.fwi.invert` refuses.
        """
        start, folder = self._on_grid(start), None if checkpoint is None else Path(checkpoint)

        def make() -> Output:
            return outputs.of_waveforms(self._waveforms.invert(start, folder), self._executor)

        return self._stage("fwi", make)

    def migration(self, model: VelocityModel | float) -> LineStage:
        """Image the line by reverse-time migration.

        Parameters
        ----------
        model : VelocityModel or float
            Such as that of `fwi`, in m/s.

        Returns
        -------
        LineStage
            With the ``image``, and Kirchhoff ``gathers``.
        """
        model = self._on_grid(model)
        return self._stage("migration", lambda: Output(model, {}, {}))

    def _stage(self, name: str, make: Callable[[], Output], optional: bool = False) -> LineStage:
        """Time `make`, and assess its model. An `optional` stage that is refused is skipped."""
        import xarray as xr

        began = time.perf_counter()
        # BLAS rounds differently on several threads, and the later stages would amplify that.
        with warnings.catch_warnings(action="ignore", category=ResultWarning), one_blas_thread:
            try:
                model, variables, summary = make()
            except InputError as error:
                if not optional:
                    raise
                model, variables, summary = None, {}, doubts.skipped(name, str(error))
            data = xr.Dataset()
            if model is not None:
                data, measures = self._assessed(model, is_final=name == "migration")
                summary |= measures
        summary = summary | {"warnings": summary.get("warnings", [])}
        return LineStage(
            name, data.assign(variables), summary | {"seconds": time.perf_counter() - began}
        )

    def _assessed(self, model: VelocityModel, is_final: bool) -> tuple[Any, dict[str, Any]]:
        """The model with its image and gathers, and how flat those are and how well it fits."""
        plain = self._on_grid(model)
        grid = plain.grid
        options = migration.MigrationOptions(
            method="rtm" if is_final else "kirchhoff",
            max_frequency=1.25 * self._data.band[1],
            cell_size=1.0001 * max(grid.dx, grid.dz),
            time_zero=0.0,
            point_sources=self._options.point_sources,
        )
        migrated = migration.migrate(self.traces, plain, options, executor=self._executor)
        # Within a wavelength of the sensors there is only what the mute left of the direct wave.
        beneath = (
            grid.z[:, None] - np.median(self.traces._ends()[1][:, 1])
        ) / self._data.wavelength
        values = resample(migrated.image, migrated.grid, grid) * np.clip(beneath - 0.6, 0, 1)
        image = ("z", "x"), values / (np.abs(values).max() or 1), {"units": "1"}
        gathers = migrated.to_xarray().gathers.interp(z=grid.z, kwargs={"fill_value": 0.0})
        data = plain.to_xarray().assign(image=image, gathers=gathers.astype("f4").drop_vars("z"))
        measures = {name: migrated.summary[name] for name in _MIGRATED}
        if is_final:
            return data, measures | {"warnings": doubts.of_gathers(migrated, self._data.band)}
        fit = self._waveforms.fit(model)
        return data, measures | {"waveform_misfit": fit.misfit, "cycle_skipped": fit.skipped}

    def run(
        self,
        checkpoint: str | PathLike[str] | None = None,
        *,
        until: str = "migration",
        report: Callable[[LineStage], object] | None = None,
    ) -> LineResult:
        """Run the stages in turn, each from the last model.

        A tomography that fits the waveforms far worse than its start, or whose gathers are much
        less flat, is passed over. Its section of the summary then has ``passed_over``.

        Parameters
        ----------
        checkpoint : str or path-like, optional
            A folder in which each stage is saved as it ends, as is each iteration of the waveform
            inversion. What it holds already is not computed again.
        until : str, optional
            The name of the last stage to run, from "trend" on.
        report : callable, optional
            It is given each `LineStage` that has just been computed.

        Returns
        -------
        LineResult
            The stages, with the last ``model`` and ``image``.

        Raises
        ------
        InputError
            If the checkpoint is from other traces or options, or as the stages do.

        Warns
        -----
        ResultWarning
            For each line of the result's ``summary["warnings"]``.
        """
        require_choice("until", until, STAGES[1:])
        kept = (
            None
            if checkpoint is None
            else Checkpoint.of(Path(checkpoint), self._traces, self._options)
        )
        saved, stages = kept.finished() if kept else {}, dict[str, LineStage]()
        result = LineResult(stages)
        steps: dict[str, Callable[[], LineStage]] = {
            "conditioning": self.conditioning,
            "trend": self.trend,
            "first_breaks": lambda: self.first_breaks(result._start),
            "slopes": self.slopes,
            "stereo": lambda: self.stereo(stages["slopes"].picks, result._start),
            "fwi": lambda: self.fwi(result._start, checkpoint),
            "migration": lambda: self.migration(result.model),
        }
        for name in STAGES[: STAGES.index(until) + 1]:
            stages[name] = saved.get(name) or steps[name]()
            if name not in saved:
                if kept:
                    kept.add(stages[name])
                if report:
                    report(stages[name])
        warn(result.summary["warnings"])
        return result
