"""Traveltime tomography in pyGIMLi, with the quickest settings that fit the picks.

With no secondary nodes its model misfits by χ² > 3 on a fine graph, and with its default of two
it takes over twice as long. The λ was found by trial: it reaches χ² ≤ 1 in one step.
"""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
import pygimli
from pygimli.physics import traveltime

_NANOSECOND = 1e-9


def tomography(inputs: dict[str, Any], threads: int) -> Callable[[], dict[str, Any]]:
    pygimli.setLogLevel(logging.ERROR)
    pygimli.setThreadCount(threads)
    ends = np.vstack([inputs["sources"], inputs["receivers"]])
    stations, station = np.unique(ends, axis=0, return_inverse=True)
    data = traveltime.DataContainerTT()
    for x, z in stations:
        data.createSensor([x, -z])
    data.resize(len(inputs["times"]))
    data["s"], data["g"] = station.reshape(2, -1)
    data["t"], data["err"] = inputs["times"] / _NANOSECOND, inputs["errors"] / _NANOSECOND
    data["valid"] = np.ones(data.size())
    mesh = pygimli.createGrid(inputs["x"], -inputs["z"][::-1])

    def job() -> dict[str, Any]:
        manager = traveltime.TravelTimeManager()
        manager.fop.setThreadCount(threads)
        velocity = manager.invert(
            data, mesh=mesh, secNodes=1, lam=3000, zWeight=1, useGradient=False, verbose=False
        )
        return {"slowness": _NANOSECOND / np.reshape(velocity, (-1, len(inputs["x"]) - 1))[::-1]}

    return job
