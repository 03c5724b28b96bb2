"""One helper for every widget of the book, and one for every exercise."""

from slowness.explore.checks import check
from slowness.explore.sliders import explore

__all__ = ["check", "explore"]
