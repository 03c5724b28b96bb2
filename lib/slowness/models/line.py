"""Synthetic shot gathers of a surface line, and a basin to shoot them over."""

import warnings
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike

import numpy as np
from scipy import fft

from slowness import waves
from slowness._runtime.errors import InputError, require_count, require_positive, require_type
from slowness.grid import Grid, coarsened
from slowness.models.fwi import marmousi_velocity
from slowness.survey import Traces
from slowness.velocity import VelocityModel

_CELLS_A_WAVELENGTH, _SAMPLES_A_PERIOD = 6, 12  # at the highest frequency


def folded_basin(width: float = 6000.0, depth: float = 2000.0) -> VelocityModel:
    """Build layers that speed up with depth, with an anticline and a normal fault.

    Parameters
    ----------
    width, depth : float, optional
        In m. The fold and the fault keep their places, as fractions of the width.

    Returns
    -------
    VelocityModel
        On cells of 12.5 m. The layers depart by up to 12% from 1,600 m/s + 0.9 z.

    Raises
    ------
    InputError
        If a size is not positive.

    Examples
    --------
    >>> folded_basin(4000, 1500).grid.shape
    (120, 320)
    """
    require_positive("width", width)
    require_positive("depth", depth)
    grid = Grid.around(np.array([[0, 0], [width, depth]]), 12.5)
    x, z = np.meshgrid(grid.x, grid.z)
    fold = 250 * np.exp(-(((x / width - 0.38) / 0.16) ** 2)) - 140 * (x - 0.5 * z > 0.62 * width)
    level = z + fold * np.tanh(z / 600)
    tops = np.cumsum(130 + 60 * np.sin(2.4 * np.arange(depth // 60 + 9)))
    layer = np.searchsorted(tops, level)
    middle = np.r_[0, (tops[1:] + tops[:-1]) / 2][layer]
    contrast = 0.12 * np.tanh(middle / 500) * np.sin(2.1 * layer)
    return VelocityModel(grid, (1600 + 0.9 * middle) * (1 + contrast))


def marmousi_model(file: str | PathLike[str] | None) -> VelocityModel:
    """Give the Marmousi model its grid, or stretch the built-in faulted reservoir over that.

    Parameters
    ----------
    file : str or path-like or None
        As for `marmousi_velocity`.

    Returns
    -------
    VelocityModel
        On 737 × 240 cells of 12.5 m.
    """
    velocity, grid = marmousi_velocity(file), Grid(nx=737, nz=240, dx=12.5, dz=12.5)
    (nz, nx), (_, right, bottom, _) = velocity.shape, grid.extent
    return VelocityModel(Grid(nx=nx, nz=nz, dx=right / nx, dz=bottom / nz), velocity).resample(grid)


def line_gathers(
    true: VelocityModel,
    *,
    n_shots: int = 60,
    duration: float = 5.0,
    band: tuple[float, float] = (3.0, 10.0),
    noise: float = 0.05,
    rng: np.random.Generator | None = None,
    executor: Executor | None = None,
) -> Traces:
    """Model evenly spaced shots into a fixed spread of hydrophones, under an absorbing top.

    Parameters
    ----------
    true : VelocityModel
        Acoustic. It is resampled to six cells in the shortest wavelength, if its own are finer.
        The receivers are a third of that wavelength apart, and all sensors one cell deep.
    n_shots : int, optional
        From 3% to 97% of its width.
    duration : float, optional
        Of the record, in s.
    band : tuple of float, optional
        In Hz. The source is a delayed Ricker wavelet that peaks at 0.7 of the second. Zero-phase
        tapers leave nothing below the first, or above 1.1 times the second.
    noise : float, optional
        The deviation of white Gaussian noise, over the rms amplitude of all the traces.
    rng : numpy.random.Generator, optional
        Draws the noise; by default from the seed 0.
    executor : concurrent.futures.Executor, optional
        Where the shots run; by default on threads.

    Returns
    -------
    Traces
        With a peak of about one, and twelve samples in the shortest period.

    Raises
    ------
    InputError
        If a number is not positive, or the band spans less than an octave.
    """
    require_type("true", true, VelocityModel)
    require_count("n_shots", n_shots)
    require_positive("noise", noise, or_zero=True)
    low, high = band
    if not 0 < 2 * low <= high:
        raise InputError(f"band must span an octave or more, not {low:g} to {high:g} Hz")
    wavelength = float(true.velocity.min()) / high
    model = true.resample(coarsened(true.grid, wavelength / _CELLS_A_WAVELENGTH))
    (left, right, _, top), interval = (
        model.grid.extent,
        float(f"{1 / _SAMPLES_A_PERIOD / high:.1g}"),
    )
    z, step = top + model.grid.dz, float(f"{wavelength / 3:.2g}")
    line = np.array([(x, z) for x in np.arange(left + step / 2, right, step)])
    shots = [
        waves.Shot(np.array([round(x), z]), line, waves.ricker(0.7 * high), duration, interval)
        for x in left + (right - left) * np.linspace(0.03, 0.97, n_shots)
    ]
    with warnings.catch_warnings(action="ignore"):  # of frequencies that the taper removes
        traces = waves.shot_gathers(model, shots, waves.Scheme(order=8, pml=15), executor)
    count, corners = traces.data.shape[1], [low, 4 / 3 * low, 0.9 * high, 1.1 * high]
    gain = np.interp(fft.rfftfreq(3 * count, interval), corners, [0, 1, 1, 0])
    spectra = fft.rfft(traces.data / np.abs(traces.data).max(), 3 * count)
    data = fft.irfft(spectra * np.sin(np.pi / 2 * gain).astype("f4") ** 2, 3 * count)[:, :count]
    draws = (rng or np.random.default_rng(0)).standard_normal(data.shape, np.float32)
    return replace(traces, data=data + noise * data.std() * draws)


def example_gathers() -> Traces:
    """The example of ``slowness run slopes`` and ``line``: a small `folded_basin`."""
    return line_gathers(folded_basin(4500, 1600), n_shots=24, duration=2.6, band=(3, 8))
