"""Acoustic and elastic waves in two dimensions, by finite differences."""

from slowness.waves.earth import Acoustic, Elastic
from slowness.waves.mesh import stable_step
from slowness.waves.modelling import Gradient, gradient, scatter, shoot, shoot_all
from slowness.waves.patterns import Pattern, Scatterer, probe, radiation
from slowness.waves.shots import Record, Scheme, Shot
from slowness.waves.wavelets import Wavelet, ricker

__all__ = [
    "Acoustic",
    "Elastic",
    "Gradient",
    "Pattern",
    "Record",
    "Scatterer",
    "Scheme",
    "Shot",
    "Wavelet",
    "gradient",
    "probe",
    "radiation",
    "ricker",
    "scatter",
    "shoot",
    "shoot_all",
    "stable_step",
]
