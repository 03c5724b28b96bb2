"""A workbook's parameter that is a model file or one velocity."""

from collections.abc import Mapping
from typing import Any

from slowness._runtime.errors import InputError
from slowness.io import read_model
from slowness.velocity import VelocityModel

_OF_THE_FILE = ("shape", "cell_size", "fast_axis", "byte_order", "variable", "velocity_unit")


def named_model(name: str | float, parameters: Mapping[str, Any]) -> VelocityModel | float:
    """The model in a file, with what the `parameters` add to it. One velocity stays as it is."""
    if not isinstance(name, str):
        return name
    unsaid, origin = {key: parameters[key] for key in _OF_THE_FILE}, parameters["origin"]
    return read_model(name, origin=None if origin is None else _pair(origin), **unsaid)


def _pair(text: str) -> tuple[float, float]:
    try:
        x, z = map(float, str(text).split(","))
    except ValueError:
        raise InputError(f"origin must be x,z in m, such as 0,500, not {text!r}") from None
    return x, z
