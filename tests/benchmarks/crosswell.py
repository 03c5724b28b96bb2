"""Times the crosswell jobs that Vieira (2024) timed. Run by ``make bench``, never by pytest."""

import json
import resource
import statistics
import sys
import time
from pathlib import Path

from slowness import models
from slowness._parallel import cores
from slowness.crosswell.thesis import Study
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


def main():
    earth, results = models.layered_reservoir().smoothed(3), {"threads": cores()}
    job = earth.grid, earth.slowness, earth.sources, earth.receivers
    for tracer in (straight_rays, bent_rays, graph_rays):
        tracer(*job)  # compiles
        results[f"{tracer.__name__}_s"] = seconds(lambda tracer=tracer: tracer(*job), 5)
    longest_run(coarsen=8)
    results["longest_run_s"] = seconds(lambda: longest_run(coarsen=1), 1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    results["peak_memory_mb"] = round(peak / (1e6 if sys.platform == "darwin" else 1e3))
    Path("_build").mkdir(exist_ok=True)
    Path("_build/bench.json").write_text(json.dumps({"crosswell": results}, indent=2))
    print(json.dumps(results, indent=2))


if __name__ == "__main__":
    main()
