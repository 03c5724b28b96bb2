"""Shortest paths in ttcrpy. Its graph is built once, outside the timing."""

from collections.abc import Callable
from typing import Any

from ttcrpy.rgrid import Grid2d


def rays(inputs: dict[str, Any], threads: int) -> Callable[[], dict[str, Any]]:
    """With sensors on the grid's edge, its FSM and DSPM give no usable matrix."""
    nodes, slowness = int(inputs["nodes"]), inputs["slowness"].T.ravel()
    grid = Grid2d(inputs["x"], inputs["z"], n_threads=threads, method="SPM", nsnx=nodes, nsnz=nodes)

    def job() -> dict[str, Any]:
        _, matrix = grid.raytrace(inputs["sources"], inputs["receivers"], slowness, compute_L=True)
        rows = {"lengths": matrix.data, "cells": matrix.indices, "starts": matrix.indptr}
        return rows | {"slowness": slowness}

    return job
