"""The earth models and surveys of the book."""

from slowness.models.crosswell import anticline, dom_joao_stand_in, layered_reservoir
from slowness.models.oco import ReflectionLine, folded_line, pinheiro_line
from slowness.models.stereo import ScatteringSurvey, barbosa_survey
from slowness.models.vsp import triclinic_layer, walkaway_profiles

__all__ = [
    "ReflectionLine",
    "ScatteringSurvey",
    "anticline",
    "barbosa_survey",
    "dom_joao_stand_in",
    "folded_line",
    "layered_reservoir",
    "pinheiro_line",
    "triclinic_layer",
    "walkaway_profiles",
]
