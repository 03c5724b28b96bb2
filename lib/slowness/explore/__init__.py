"""One helper for every widget of the book."""

from slowness.explore.sliders import explore

__all__ = ["explore"]
