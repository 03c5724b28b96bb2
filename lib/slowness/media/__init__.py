"""Elastic media and their plane waves, media whose rays have closed forms, and splines.

Axes are x, y and z, with z down. Stiffnesses are divided by density, and so are in m²/s².
"""

from slowness.media.analytic import AnalyticMedium, TwoPointRays
from slowness.media.christoffel import PlaneWaves, plane_waves
from slowness.media.splines import SplineGrid
from slowness.media.stiffness import Stiffness, rotation
from slowness.media.weak import from_weak_anisotropy, weak_anisotropy

__all__ = [
    "AnalyticMedium",
    "PlaneWaves",
    "SplineGrid",
    "Stiffness",
    "TwoPointRays",
    "from_weak_anisotropy",
    "plane_waves",
    "rotation",
    "weak_anisotropy",
]
