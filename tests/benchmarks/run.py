"""The jobs of the benchmarks page. Run by ``make bench``, never by pytest."""

import json
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from slowness import models, oco, stereo, vsp, waves
from slowness._parallel import cores
from slowness.crosswell.thesis import Study
from slowness.grid import Grid
from slowness.inverse import Lanczos
from slowness.rays import bent_rays, graph_rays, straight_rays


def seconds(job, repeats):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return round(statistics.median(times), 2)


def longest_run(coarsen):
    """Table 5.7's: D1H, 8 iterations, 20 λ, and a step for each cell."""
    earth = models.layered_reservoir(field_survey=True, coarsen=coarsen)
    recipe = {"max_iterations": 8, "tolerance": 0, "bounds": (1500, 5000)}
    recipe["solver"] = Lanczos(earth.grid.size)
    return Study(earth, "graph", recipe=recipe).run(0.1, "D1H", window=3, rule=0.99)


def crosswell():
    earth, results = models.layered_reservoir().smoothed(3), {}
    job = earth.grid, earth.slowness, earth.sources, earth.receivers
    for tracer in (straight_rays, bent_rays, graph_rays):
        tracer(*job)  # compiles
        results[f"{tracer.__name__}_s"] = seconds(lambda tracer=tracer: tracer(*job), 5)
    longest_run(coarsen=8)
    results["longest_run_s"] = seconds(lambda: longest_run(coarsen=1), 1)
    return results


def walkaway():
    earth, sources = models.triclinic_layer(), models.walkaway_profiles()

    def rays_and_inversions(method):
        data = vsp.walkaway(earth, sources, 400.0).data
        vsp.monte_carlo(data, 1e-5, np.radians(3), np.random.default_rng(0), 100, method=method)

    return {
        "rays_s": seconds(lambda: vsp.walkaway(earth, sources, 400.0), 5),
        "rays_and_100_linear_s": seconds(lambda: rays_and_inversions("linear"), 3),
        "rays_and_100_eiv_s": seconds(lambda: rays_and_inversions("errors-in-variables"), 3),
        "rays_and_100_nonlinear_s": seconds(lambda: rays_and_inversions("nonlinear"), 3),
    }


def offset_continuation():
    line = models.pinheiro_line("6.3")
    start, *targets = line.sections()
    window = oco.pick(start, line.midpoint, line.event().time, samples=101)
    oco.search(window, targets, line.family)  # compiles
    return {
        "search_s": seconds(lambda: oco.search(window, targets, line.family), 5),
        "cube_s": seconds(lambda: oco.product(oco.scan(window, targets, **line.axes)), 1),
    }


def stereotomography():
    surveys = [models.barbosa_survey(number) for number in (1, 2, 3)]
    picks = [survey.surface_picks() + survey.well_picks() for survey in surveys]
    grid, media = surveys[0].grid, ("isotropic", "elliptic", "anelliptic")
    starts = [stereo.Model.isotropic(grid, medium, 3000) for medium in media]
    published = stereo.Settings(smooth_x=0.01, smooth_z=0.01, isotropy=0.001, smooth_anisotropy=0)
    many, _ = surveys[2].dense_picks(10_000, np.random.default_rng(0))
    fine = stereo.default_start(many, "anelliptic").on(replace(grid, nx=30, nz=20))
    legs, once = stereo.locate(many, fine).legs, stereo.Settings(max_iterations=1)
    return {
        "nine_inversions_s": seconds(
            lambda: [stereo.invert(p, s, published) for p in picks for s in starts], 1
        ),
        "locate_10000_s": seconds(lambda: stereo.locate(many, fine), 1),
        "iteration_10000_s": seconds(lambda: stereo.invert(many, fine, once, legs), 3),
    }


def waveforms():
    grid = Grid(nx=767, nz=251, dx=10.0, dz=10.0)
    earth = waves.Acoustic(grid, 1500 + 1.2 * grid.z[:, None] + 0 * grid.x)
    shot = waves.Shot((3830, 30), np.c_[grid.x, 30 + 0 * grid.x], waves.ricker(10), 3.0, 0.004)
    fourth, eighth = (waves.Scheme(order=order, dt=0.001, sponge=500) for order in (4, 8))
    solid = waves.Elastic(Grid(nx=600, nz=600, dx=10.0, dz=10.0), 4000, 2310, 1000)
    overhead = replace(shot, source=(3000, 30), receivers=shot.receivers[:600], duration=2.0)
    silence = np.zeros((767, 751))
    return {
        "acoustic_4_s": seconds(lambda: waves.shoot(earth, shot, fourth), 5),
        "acoustic_8_s": seconds(lambda: waves.shoot(earth, shot, eighth), 5),
        "gradient_8_s": seconds(lambda: waves.gradient(earth, shot, silence, eighth), 5),
        "elastic_s": seconds(lambda: waves.shoot(solid, overhead, fourth), 3),
    }


JOBS = {
    "fwi": waveforms,
    "stereo": stereotomography,
    "crosswell": crosswell,
    "vsp": walkaway,
    "oco": offset_continuation,
}


def with_memory(name):
    results = JOBS[name]()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return results | {"peak_memory_mb": round(peak / (1e6 if sys.platform == "darwin" else 1e3))}


def main():
    results = {"threads": cores()}
    for name in sys.argv[1:] or JOBS:  # each in a fresh process, which has its own peak
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            results[name] = process.submit(with_memory, name).result()
    results = json.dumps(results, indent=2)
    Path("_build").mkdir(exist_ok=True)
    Path("_build/bench.json").write_text(results)
    print(results)


if __name__ == "__main__":
    main()
