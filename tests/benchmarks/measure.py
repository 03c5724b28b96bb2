"""Clocks and memory gauges. The peers' environment imports this too."""

import resource
import statistics
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import psutil


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def seconds(job: Callable[[], Any], repeats: int) -> float:
    """The median wall-clock time."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return rounded(statistics.median(times))


def resident_mb() -> int:
    return round(psutil.Process().memory_info().rss / 1e6)


def peak_mb() -> int:
    """The most that this process has held."""
    if sys.platform == "linux":  # where getrusage would count the parent's peak too
        status = Path("/proc/self/status").read_text()
        return round(int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6)
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)


def afresh(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call `function` in a new process, which has its own peak of memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(function, *arguments).result()
