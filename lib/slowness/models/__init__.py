"""The synthetic models and surveys of the book."""

from slowness._compat import restore
from slowness.models.crosswell import anticline, dom_joao_stand_in, layered_reservoir
from slowness.models.fwi import (
    WaveformSurvey,
    faulted_reservoir,
    marmousi,
    marmousi_velocity,
    salt_dome,
)
from slowness.models.line import folded_basin, line_gathers, marmousi_model
from slowness.models.marine import under_sea
from slowness.models.oco import ReflectionLine, folded_line, pinheiro_line
from slowness.models.records import hammer_records
from slowness.models.refraction import HillLine
from slowness.models.stereo import ScatteringSurvey, barbosa_survey, folded_survey
from slowness.models.vsp import triclinic_layer, walkaway_profiles
from slowness.models.wells import (
    anisotropic_marmousi,
    first_arrival_picks,
    layered_moveout,
    walkaway_picks,
)

__all__ = [
    "HillLine",
    "ReflectionLine",
    "ScatteringSurvey",
    "WaveformSurvey",
    "anisotropic_marmousi",
    "anticline",
    "barbosa_survey",
    "dom_joao_stand_in",
    "faulted_reservoir",
    "first_arrival_picks",
    "folded_basin",
    "folded_line",
    "folded_survey",
    "hammer_records",
    "layered_moveout",
    "layered_reservoir",
    "line_gathers",
    "marmousi",
    "marmousi_model",
    "marmousi_velocity",
    "pinheiro_line",
    "salt_dome",
    "triclinic_layer",
    "under_sea",
    "walkaway_picks",
    "walkaway_profiles",
]
restore(__name__)
