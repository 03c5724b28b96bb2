"""Automatic picks with errors: first breaks, and the times and slopes of reflections."""

from slowness.picking.air import time_zero
from slowness.picking.events import LocalEvents
from slowness.picking.onsets import aic, energy_ratio
from slowness.picking.picker import first_breaks
from slowness.picking.result import FirstBreaks
from slowness.picking.slopes import SlopeOptions, local_slopes

__all__ = [
    "FirstBreaks",
    "LocalEvents",
    "SlopeOptions",
    "aic",
    "energy_ratio",
    "first_breaks",
    "local_slopes",
    "time_zero",
]
