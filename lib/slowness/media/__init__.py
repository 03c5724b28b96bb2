"""Elastic media and their plane waves, and isotropic media whose rays have closed forms.

Axes are x, y and z, with z down. Stiffnesses are divided by density, and so are in m²/s².
"""

from slowness.media.analytic import AnalyticMedium, TwoPointRays
from slowness.media.christoffel import PlaneWaves, plane_waves
from slowness.media.stiffness import Stiffness, rotation
from slowness.media.weak import from_weak_anisotropy, weak_anisotropy

__all__ = [
    "AnalyticMedium",
    "PlaneWaves",
    "Stiffness",
    "TwoPointRays",
    "from_weak_anisotropy",
    "plane_waves",
    "rotation",
    "weak_anisotropy",
]
