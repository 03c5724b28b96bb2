"""One side of a duel, in a process of its own and with either environment's Python.

A side is a function in `sides`. It takes the duel's inputs and a number of threads, does
whatever need not be repeated, and returns the job: a function that gives a dict of arrays.
This script runs the job once for each line that it is sent, and answers with a line of JSON.
"""

import json
import os
import sys
import time
from importlib import import_module
from pathlib import Path

import numpy as np
from measure import peak_mb, resident_mb


def main(name: str, inputs: str, answer: str, threads: str) -> None:
    channel = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # peers print, also from C
    module, function = name.split(".")
    prepare = getattr(import_module(f"sides.{module}"), function)
    if (small := Path(inputs).with_name("small.npz")).exists():
        prepare(dict(np.load(small)), int(threads))()  # loads the compilers and the kernels
    given = dict(np.load(inputs))
    idle = resident_mb()
    job = prepare(given, int(threads))
    np.savez(answer, **job())  # which also compiles
    for _ in sys.stdin:
        began = time.perf_counter()
        job()
        seconds = time.perf_counter() - began
        report = {"seconds": seconds, "peak_mb": peak_mb(), "idle_mb": idle}
        print(json.dumps(report), file=channel)


if __name__ == "__main__":
    main(*sys.argv[1:])
