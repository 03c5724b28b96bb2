"""One job, run by this library and by its peers in turn."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from measure import rounded

Arrays = dict[str, Any]
OURS = "slowness"
_THREADS = ("SLOWNESS_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass(frozen=True)
class Duel:
    """`sides` maps a program's name to ``module.function`` in the folder of that name.

    `compare` takes the inputs, our answer and a peer's. It returns figures that say how well
    they agree, and asserts that they do. A side first runs on any `small` inputs, and only then
    is its idle memory read, so that the rest is the job's own.
    """

    inputs: Callable[[], Arrays]
    sides: dict[str, str]
    compare: Callable[[Arrays, Arrays, Arrays], dict[str, float]]
    rounds: int = 5
    small: Callable[[], Arrays] | None = None

    def run(self, peers_python: Path, threads: int) -> dict[str, Any]:
        """Each side's median time and peak memory, and the speed-up over the fastest peer."""
        inputs = self.inputs()
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            np.savez(folder / "inputs.npz", **inputs)
            if self.small:
                np.savez(folder / "small.npz", **self.small())
            sides = {}
            for name, function in self.sides.items():
                python = Path(sys.executable) if name == OURS else peers_python
                sides[name] = stack.enter_context(_start(python, function, folder, name, threads))
                _round(sides[name], folder, name)  # waits until it is warm
            rounds = [
                {name: _round(side, folder, name) for name, side in sides.items()}
                for _ in range(self.rounds)
            ]
            answers = {name: dict(np.load(folder / f"{name}.npz")) for name in sides}
        results: dict[str, Any] = {}
        for name in sides:
            median = statistics.median(one[name]["seconds"] for one in rounds)
            results[name] = rounds[-1][name] | {"seconds": rounded(median)}
            if name != OURS:
                figures = self.compare(inputs, answers[OURS], answers[name])
                results[name]["agreement"] = {k: rounded(v) for k, v in figures.items()}
        fastest = min(sides.keys() - {OURS}, key=lambda name: results[name]["seconds"])
        ratios = [one[fastest]["seconds"] / one[OURS]["seconds"] for one in rounds]
        return {
            "speedup": rounded(statistics.median(ratios)),
            "range": [rounded(min(ratios)), rounded(max(ratios))],
            "fastest_peer": fastest,
            "sides": results,
        }


def _start(python: Path, function: str, folder: Path, name: str, threads: int) -> Any:
    files = folder / "inputs.npz", folder / f"{name}.npz"
    command = [python, Path(__file__).with_name("side.py"), function, *files, str(threads)]
    environment = os.environ | dict.fromkeys(_THREADS, str(threads)) | {"SLOWNESS_PROGRESS": "0"}
    with (folder / f"{name}.log").open("w") as log:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
        return subprocess.Popen(command, env=environment, text=True, bufsize=1, **pipes)


def _round(side: Any, folder: Path, name: str) -> dict[str, float]:
    print(file=side.stdin)
    if not (line := side.stdout.readline()):
        raise RuntimeError(f"{name} failed:\n{(folder / f'{name}.log').read_text()[-3000:]}")
    return json.loads(line)
