"""The earth models and surveys of the book."""

from slowness.models.crosswell import anticline, dom_joao_stand_in, layered_reservoir

__all__ = ["anticline", "dom_joao_stand_in", "layered_reservoir"]
