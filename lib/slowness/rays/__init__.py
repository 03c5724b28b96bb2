"""Three methods that trace first arrivals through a grid of constant-slowness cells.

Each takes ``(grid, slowness, sources, receivers)`` and returns `Rays`. Row i of `sources`
and of `receivers` is one pair. Sensors may lie anywhere in or on the grid.

The time of ray i is tᵢ = Σⱼ Gᵢⱼ sⱼ, where Gᵢⱼ is its length in cell j and sⱼ the slowness
there. By Fermat's principle, the ray matrix G is also the Jacobian ∂t/∂s.

`eikonal_times` traces no rays, and gives the first arrival at every cell of a smooth model.
"""

from slowness._compat import restore
from slowness.rays.eikonal import eikonal_times
from slowness.rays.paths import Rays
from slowness.rays.shooting import shooting_rays
from slowness.rays.shortest_path import shortest_path_rays
from slowness.rays.straight import straight_rays

__all__ = ["Rays", "eikonal_times", "shooting_rays", "shortest_path_rays", "straight_rays"]
restore(__name__)
