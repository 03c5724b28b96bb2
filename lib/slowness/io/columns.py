"""What the columns of a table of picks mean, and in which units they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from slowness._errors import InputError

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
LENGTH_UNITS = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
REQUIRED = ("sx", "sz", "rx", "rz", "t")

_SPELLINGS = {"sec": "s", "msec": "ms", "usec": "us", "nsec": "ns", "feet": "ft"}
_ENDS = {
    "s": ("s", "src", "source", "shot", "tx"),
    "r": ("r", "rec", "rcv", "receiver", "g"),
}
_AXES = {"x": ("x",), "y": ("y",), "z": ("z", "depth")}
_MEANINGS = {
    spelling: end + axis
    for end, end_words in _ENDS.items()
    for axis, axis_words in _AXES.items()
    for first in end_words
    for second in axis_words
    for spelling in (first + second, second + first)
}
_MEANINGS |= dict.fromkeys(("t", "time", "tt", "traveltime", "tobs"), "t")
_MEANINGS |= dict.fromkeys(("error", "err", "std", "sigma", "uncertainty", "terr"), "error")


@dataclass(frozen=True)
class Column:
    """A column's `place` in the table, and the `unit` in its name, if any."""

    place: int
    unit: str | None


def _plain(word: str) -> str:
    word = word.strip().lower().replace("µ", "u").replace("μ", "u")
    return _SPELLINGS.get(word, word)


def _interpret(name: str) -> tuple[str | None, str | None]:
    def meaning(words: str) -> str | None:
        return _MEANINGS.get(re.sub(r"[\s_.-]", "", words).lower())

    if meaning(name):
        return meaning(name), None
    match = re.fullmatch(r"(.+?)\s*[(\[](.*)[)\]]|(.+)[_/ ]([^_/ ]+)", name.strip())
    if not match:
        return None, None
    unit = _plain(match[2] if match[1] else match[4])
    # After an underscore only a known unit counts: t_calc is another column than t.
    if not match[1] and unit not in TIME_UNITS | LENGTH_UNITS:
        return None, None
    return meaning(match[1] or match[3]), unit


def identify(names: Sequence[str], *, strict: bool) -> dict[str, Column]:
    """The columns that matter. With `strict`, any other name but ``_`` is a mistake."""
    found: dict[str, Column] = {}
    for place, name in enumerate(names):
        meaning, unit = _interpret(name)
        if meaning is None:
            if strict and name.strip() != "_":
                raise InputError(
                    f"columns has {name!r}, but the names are sx, sy, sz, rx, ry, rz, t, "
                    "error, and _ to skip one"
                )
            continue
        if meaning in found:
            raise InputError(f"{names[found[meaning].place]!r} and {name!r} both mean {meaning}")
        known = TIME_UNITS if meaning in ("t", "error") else LENGTH_UNITS
        if unit is not None and unit not in known:
            raise InputError(f"the unit of {name!r} is not one of {', '.join(known)}")
        found[meaning] = Column(place, unit)
    if missing := [name for name in REQUIRED if name not in found]:
        raise InputError(
            f"no column {', '.join(missing)} among {', '.join(name[:20] for name in names[:12])}: "
            "set columns to the names in order, as in sx,sz,rx,rz,t,error"
        )
    if ("sy" in found) != ("ry" in found):
        raise InputError("give both sy and ry, or neither")
    return found


def scale(column: Column, parameter: str, given: str | None) -> float:
    """The size in SI of a column's unit: from its name, else `given`, else 1."""
    units = TIME_UNITS if parameter == "time_unit" else LENGTH_UNITS
    if given is not None and _plain(str(given)) not in units:
        raise InputError(f"{parameter} must be one of {', '.join(units)}, not {given!r}")
    unit = column.unit or (_plain(given) if given else None)
    return units[unit] if unit else 1.0
