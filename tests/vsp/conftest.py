import pytest

from slowness.media import weak_anisotropy
from slowness.models import triclinic_layer, walkaway_profiles
from slowness.vsp import reference_velocity, walkaway


@pytest.fixture(scope="session")
def exact():
    return walkaway(triclinic_layer(), walkaway_profiles(), 400.0).data


@pytest.fixture(scope="session")
def truth(exact):
    return weak_anisotropy(triclinic_layer().at(400.0), reference_velocity(exact))


@pytest.fixture(scope="session")
def vs_ratio(exact):
    return triclinic_layer().at(400.0).thomsen()["vs"] / reference_velocity(exact)
