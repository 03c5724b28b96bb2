"""How well a model predicts the data, and whether a starting model is cycle-skipped."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from slowness._runtime.parallel import one_blas_thread
from slowness._runtime.types import Floats
from slowness.fwi.band import Band
from slowness.fwi.frequencies import lowest_usable
from slowness.fwi.problem import Problem
from slowness.fwi.residuals import unexplained
from slowness.grid import on_grid
from slowness.processing.spectra import spectrum
from slowness.survey import Traces
from slowness.survey.checks import DataCheck
from slowness.survey.gathers import offsets, shot_rows
from slowness.velocity import VelocityModel
from slowness.waves import Wavelet

_MOST_SKIPPED = 0.1  # of the traces
_CLEARLY_LOWER = 0.8  # of the start's misfit
_LEAST_ENERGY = 0.01  # of the mean in a gather: weaker traces have no measurable time shift


@dataclass(frozen=True, eq=False)
class Comparison:
    """The traces that a model predicts beside the observed ones, in one band.

    Parameters
    ----------
    observed, predicted : survey.Traces
        The live traces, sorted by source and receiver, after the band's filter. The predicted
        ones have each shot's estimated wavelet or scale, if the misfit uses one.
    misfit : float
        As the inversion measures it: 0 is a perfect fit, and predicting zero gives 1. In place
        of the adaptive misfit it is the weighted least-squares one.
    time_shifts : ndarray
        The delay of each predicted trace, by cross-correlation, in dominant periods. Beyond a
        half it is matched to the wrong cycle. Weak traces have NaN.
    wavelets : list of waves.Wavelet
        The wavelet of each shot, given or estimated, after the band's filter. Their first sample
        is at the `t0` of `observed`.
    """

    observed: Traces
    predicted: Traces
    misfit: float
    time_shifts: Floats
    wavelets: list[Wavelet]
    # The misfit's weights, by trace and by time. They give each shot an energy of one.
    _weights: tuple[Floats, Floats] = field(
        default=(np.ones(1), np.ones(1)), repr=False, kw_only=True
    )

    @property
    def skipped(self) -> float:
        """The fraction of the measured time shifts that exceed half a period."""
        return float(np.mean(np.abs(self.time_shifts[np.isfinite(self.time_shifts)]) > 0.5))


def compare(
    problem: Problem,
    velocity: Floats | VelocityModel,
    frequency: float,
    executor: Executor | None = None,
) -> Comparison:
    """Model the survey in one band, and measure the misfit and each trace's time shift.

    Parameters
    ----------
    problem : Problem
        It gives the traces, the wavelet, the filter and the misfit.
    velocity : array_like or VelocityModel
        In m/s, as one number or as ``[z, x]`` on the start's grid. It is clipped to the bounds.
        A model on that grid also gives its density and vs, if the start has them. Otherwise
        they follow the velocity: vs in proportion, and the density as the options tie it.
    frequency : float
        The band's highest frequency in Hz. It need not be one of the problem's bands.
    executor : concurrent.futures.Executor, optional
        Where the shots run; by default on threads.

    Returns
    -------
    Comparison
        On the band's own time axis, which may be coarser than the data's and begin earlier.
    """
    from scipy.signal import fftconvolve

    given = velocity.properties if isinstance(velocity, VelocityModel) else {"velocity": velocity}
    model = problem._with_velocity(on_grid("velocity", given["velocity"], problem.start.grid))
    model = model._with({name: given[name] for name in model.properties if name in given})
    band = Band(problem, frequency)
    raw = band.predictions(band.resampled(model), executor)
    interval, count = band.mesh.interval, band.mesh.n_samples
    base = band.wavelet.at(interval * np.arange(count))
    predicted, shifts, wavelets, misfit = [], [], [], 0.0
    for traces, (_, gather) in zip(raw, band.shots, strict=True):
        if not gather.by_trace.any():
            predicted.append(0 * traces)
            shifts.append(np.full(len(traces), np.nan))
            continue
        with one_blas_thread:  # as in the inversion, whatever the number of cores
            predicted.append(gather.matched(traces))
            misfit += gather.least_squares(predicted[-1])[0] / len(raw)
            shaping = gather.matching_filter(traces) if gather.n_taps else [1.0]
        wavelets.append(Wavelet(np.convolve(base, shaping)[:count].astype(float), interval))
        weights = gather.by_trace[:, None] * gather.by_time
        data, fitted = weights * gather.data, weights * predicted[-1]
        power = np.square(np.abs(np.fft.rfft(data))).sum(axis=0)
        dominant = np.average(np.fft.rfftfreq(count), weights=power)
        late = fftconvolve(fitted, data[:, ::-1], axes=1).argmax(axis=1) - (count - 1)
        energy = np.square(data).sum(axis=1)
        shifts.append(np.where(energy > _LEAST_ENERGY * energy.mean(), late * dominant, np.nan))
    ends = [points[np.concatenate(band.rows)] for points in problem.traces._ends()]
    observed = Traces(np.vstack([shot[1].data for shot in band.shots]), interval, band.t0, *ends)
    modelled = replace(observed, data=np.vstack(predicted))
    by_trace = np.concatenate([gather.by_trace for _, gather in band.shots], dtype=float)
    by_time = [gather.by_time.astype(float) for _, gather in band.shots]
    both = by_trace, by_time[0] if by_time[0].ndim == 1 else np.vstack(by_time)
    return Comparison(observed, modelled, misfit, np.concatenate(shifts), wavelets, _weights=both)


def data_table(traces: Traces, done: Sequence[str], of_start: dict[str, str]) -> pd.DataFrame:
    """The checks of the traces, what was `done` to them, and the checks of the start."""
    (frequencies, amplitudes), distances = spectrum(traces), offsets(traces)
    rows = {
        "dead traces": f"{len(traces) - sum(map(len, shot_rows(traces))):,}, ignored",
        "peak frequency": f"{frequencies[amplitudes.argmax()]:.2g} Hz",
        "lowest usable frequency": f"{lowest_usable(traces)[0]:.2g} Hz",
        "offsets": f"{distances.min():,.0f} to {distances.max():,.0f} m",
    }
    rows |= {"conditioning": " ".join(done)} if done else {}
    return pd.DataFrame({"outcome": rows | of_start}).rename_axis("check")


def start_fit(problem: Problem, band: int, executor: Executor | None = None) -> Comparison:
    """The start against the data, in the band of that index. Each is modelled only once."""
    if (frequency := problem.options.bands[band]) not in problem._cache:
        problem._cache[frequency] = compare(problem, problem.start.velocity, frequency, executor)
    return problem._cache[frequency]


def check_problem(problem: Problem, executor: Executor | None = None) -> DataCheck:
    """The checks of the data and of the starting model's fit. They are computed only once."""
    if "check" not in problem._cache:
        fit, warnings = start_fit(problem, 0, executor), list(problem._warnings)
        rows = {
            "energy explained by the starting model": f"{1 - fit.misfit:.0%}",
            "traces shifted by over half a period": f"{fit.skipped:.0%}",
        }
        if sign := _sign_of_skipping(problem, executor):
            warnings.append(
                f"Warning: the starting model appears cycle-skipped. {sign}. Use a better one, "
                "such as a tomogram, a lower min_frequency, or the adaptive misfit."
            )
        table = data_table(problem.traces, problem._conditioning, rows)
        problem._cache["check"] = DataCheck(table, tuple(warnings))
    return problem._cache["check"]


def is_skipped(fit: Comparison) -> bool:
    """Whether many time shifts are large. They do not count if the residual is just noise."""
    return fit.skipped > _MOST_SKIPPED and unexplained(fit) > 0.1 * fit.misfit


def _sign_of_skipping(problem: Problem, executor: Executor | None) -> str | None:
    """Many large time shifts, or a factor on the start that fits clearly better.

    An estimated wavelet absorbs any delay that a shot's traces share. Between wells that is
    most of it, and the time shifts then miss a start that is far off.
    """
    bands, (low, high), misfits = problem.options.bands, problem.bounds, {}
    if is_skipped(first := start_fit(problem, 0, executor)):
        skipped = first.skipped
        return f"At {bands[0]:g} Hz, {skipped:.0%} of the traces are shifted by over half a period"
    middle = len(bands) // 2
    for scale, bounds in {0.8: (0.8 * low, high), 1.25: (low, 1.25 * high)}.items():
        wider = replace(problem, options=replace(problem.options, bounds=bounds))
        scaled = scale * problem.start.velocity
        misfits[scale] = compare(wider, scaled, bands[middle], executor).misfit
    best = min(misfits, key=misfits.__getitem__)
    if misfits[best] < _CLEARLY_LOWER * start_fit(problem, middle, executor).misfit:
        return f"Velocities {best:g} times as high fit the data better"
    return None
