"""The time and the memory that an inversion will need."""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd

from slowness._runtime.parallel import cores, locally
from slowness.fwi.band import MOST_TASKS, Band, Discretization
from slowness.fwi.problem import Problem
from slowness.survey.gathers import shot_rows

_BASE_BYTES = 3e8  # Python, its libraries and the compiled kernels
_NEWTON_GRADIENTS = 12  # the cost of an iteration: some seven products, at 1.5 gradients each


@dataclass(frozen=True, eq=False)
class CostEstimate:
    """What an inversion needs if it takes all its iterations.

    Parameters
    ----------
    seconds : float
        The time on this machine's threads, in s.
    bytes : float
        The peak memory of the process.
    bands : pandas.DataFrame
        By each band's frequency in Hz: its ``cell`` size in m, its time ``step`` in s, and its
        ``share`` of the work, as a fraction.
    """

    seconds: float
    bytes: float
    bands: pd.DataFrame


def estimate_cost(problem: Problem) -> CostEstimate:
    """Time one gradient of the last band on each thread, and scale it to the whole inversion.

    Parameters
    ----------
    problem : Problem
        It is timed on this machine, even if a cluster is to invert it.

    Returns
    -------
    CostEstimate
        Expect the time to be right within a factor of two.
    """
    options, n_shots = problem.options, len(shot_rows(problem.traces))
    bands = [Discretization(problem, frequency) for frequency in options.bands]
    work = np.array([own.mesh.nx * own.mesh.nz * own.mesh.n_steps for own in bands], dtype=float)
    threads = min(cores(), n_shots)
    middle = (n_shots - threads) // 2
    for frequency in (options.bands[0], options.bands[-1]):  # the first may have to compile
        band = Band(problem, frequency, slice(middle, middle + threads))
        model = band.resampled(problem.start)
        began = time.perf_counter()
        with locally():
            band.gradient(model)
        one_round = time.perf_counter() - began
    each = _NEWTON_GRADIENTS if options.optimizer == "gauss-newton" else 1
    rounds = -(-n_shots // threads) * (each * options.iterations + 2) * work.sum() / work[-1]
    count = len(problem.start.properties) * (min(n_shots, MOST_TASKS) + 50)
    planes = 8 * band.mesh.nx * band.mesh.nz * count
    stored = threads * max(own.stored for own in bands)
    index = pd.Index(options.bands, name="band")
    table = pd.DataFrame([{"cell": own.cell, "step": own.mesh.dt} for own in bands], index)
    memory = float(_BASE_BYTES + 3 * problem.traces.data.nbytes + stored + planes)
    return CostEstimate(float(one_round * rounds), memory, table.assign(share=work / work.sum()))
