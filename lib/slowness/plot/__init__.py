"""Figures and tables in the book's one style. Each shows itself as a notebook cell's value."""

from slowness.plot import (
    crosswell,
    diagrams,
    fwi,
    line,
    migration,
    oco,
    picking,
    refraction,
    slopes,
    stereo,
    vsp,
)
from slowness.plot.agreement import evidence
from slowness.plot.curves import l_curves, lines
from slowness.plot.maps import Scale, sections
from slowness.plot.style import figure
from slowness.plot.tables import Table, compare, quote, quoted, table

__all__ = [
    "Scale",
    "Table",
    "compare",
    "crosswell",
    "diagrams",
    "evidence",
    "figure",
    "fwi",
    "l_curves",
    "line",
    "lines",
    "migration",
    "oco",
    "picking",
    "quote",
    "quoted",
    "refraction",
    "sections",
    "slopes",
    "stereo",
    "table",
    "vsp",
]
