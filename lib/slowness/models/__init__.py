"""The earth models and surveys of the book."""

from slowness.models.crosswell import anticline, dom_joao_stand_in, layered_reservoir
from slowness.models.vsp import triclinic_layer, walkaway_profiles

__all__ = [
    "anticline",
    "dom_joao_stand_in",
    "layered_reservoir",
    "triclinic_layer",
    "walkaway_profiles",
]
