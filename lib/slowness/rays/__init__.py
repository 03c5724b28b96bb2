"""Three ways to trace first arrivals through a grid of constant-slowness cells.

Each takes ``(grid, slowness, sources, receivers)`` and returns `Rays`. Row *i* of `sources`
and of `receivers` is one pair. Sensors may lie anywhere in or on the grid.
"""

from slowness.rays.bent import bent_rays
from slowness.rays.graph import graph_rays
from slowness.rays.paths import Rays
from slowness.rays.straight import straight_rays

__all__ = ["Rays", "bent_rays", "graph_rays", "straight_rays"]
