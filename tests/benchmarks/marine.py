"""``slowness run fwi``, given only a start, on Marmousi gathers that it did not make."""

import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from measure import rounded
from scipy.ndimage import gaussian_filter, uniform_filter

from slowness import fwi, io, models, waves
from slowness.grid import Grid
from slowness.survey import Traces
from slowness.velocity import VelocityModel

_CELL, _PEAK, _INTERVAL, _SAMPLES = 12.5, 7.0, 0.004, 1251
_ROW = 1  # of the sensors
STARTS = {
    "Gaussian": lambda v: gaussian_filter(v, 200 / _CELL, mode="nearest"),
    "moving average": lambda v: uniform_filter(v, 2 * round(100 / _CELL) + 1, mode="nearest"),
}
_RUNS = [
    ("Slowness", 0, "Gaussian"),
    ("Deepwave", 0, "Gaussian"),
    ("Deepwave", 0, "moving average"),
    ("Deepwave", 450, "Gaussian"),
]


def gathers(
    true: VelocityModel, program: str, peers: Path, folder: Path, n_shots: int = 14
) -> Traces:
    """Shots from 3 to 10 Hz, with noise of 5% of their rms."""
    grid, wavelet = true.grid, waves.ricker(_PEAK)
    columns = np.linspace(12, grid.nx - 13, n_shots).astype(int), np.arange(0, grid.nx, 2)
    sources, line = (np.c_[grid.x[own], np.full(len(own), grid.z[_ROW])] for own in columns)
    if program == "Slowness":
        shots = [
            waves.Shot(at, line, wavelet, _INTERVAL * (_SAMPLES - 1), _INTERVAL) for at in sources
        ]
        data = waves.shot_gathers(true, shots, waves.Scheme(pml=20)).data
    else:
        cells = [np.c_[np.full(len(own), _ROW), own] for own in columns]
        inputs = {"vp": true.velocity, "density": true.density, "cell": _CELL, "dt": _INTERVAL}
        inputs |= {"wavelet": np.cumsum(wavelet.at(_INTERVAL * np.arange(_SAMPLES))), "peak": _PEAK}
        np.savez(folder / "inputs.npz", **inputs, sources=cells[0], receivers=cells[1])
        side = Path(__file__).with_name("side.py"), "with_deepwave.marine_gathers"
        files = folder / "inputs.npz", folder / "answer.npz"
        subprocess.run([peers, *side, *files, "2"], input=b"", check=True)
        data = np.load(files[1])["traces"]
    hertz = np.fft.rfftfreq(4 * _SAMPLES, _INTERVAL)
    gain = np.sin(np.pi / 2 * np.interp(hertz, [3, 4, 9, 11], [0, 1, 1, 0])) ** 2
    data = np.fft.irfft(np.fft.rfft(data / np.abs(data).max(), 4 * _SAMPLES) * gain)[:, :_SAMPLES]
    data += np.random.default_rng(0).normal(0, 0.05 * data.std(), data.shape)
    ends = np.repeat(sources, len(line), axis=0), np.tile(line, (len(sources), 1))
    return Traces(data, _INTERVAL, 0.0, *ends)


def error(model: VelocityModel, true: VelocityModel) -> float:
    top = true.grid.z < 2000
    return rounded(fwi.model_error(model.resample(true.grid).velocity[top], true.velocity[top]))


def measure(peers: Path) -> dict[str, Any]:
    velocity = models.marmousi_velocity(io.public_file("marmousi_vti/marmvz.bin"))
    rock, runs = VelocityModel(Grid(nx=737, nz=240, dx=_CELL, dz=_CELL), velocity), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for program, depth, smoothing in _RUNS:
            true, shots = models.under_sea(rock, depth), folder / f"{program}-{depth}.sgy"
            if not shots.exists():
                io.write_traces(shots, gathers(true, program, peers, folder))
            start, out = (
                replace(true, velocity=STARTS[smoothing](true.velocity), density=None),
                folder / "out",
            )
            io.write_model(start, folder / "start.nc")
            command = (
                "run",
                "fwi",
                shots,
                "-p",
                "start",
                folder / "start.nc",
                "-o",
                out,
                "--overwrite",
            )
            subprocess.run([sys.executable, "-m", "slowness", *command], check=True)
            water = _CELL * np.median((true.velocity <= 1500).sum(axis=0))
            runs.append(
                {
                    "gathers": program,
                    "water": water,
                    "start": smoothing,
                    "start_error": error(start, true),
                    "error": error(io.read_model(out / "result.nc"), true),
                    "warnings": json.loads((out / "summary.json").read_text())["warnings"],
                }
            )
    return {"runs": runs}
