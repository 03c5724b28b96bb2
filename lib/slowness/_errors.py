"""The error for a user's mistake, and the checks that many functions share."""

from collections.abc import Collection
from math import isfinite
from numbers import Integral, Real


class InputError(ValueError):
    """Input that cannot be used. The message is one line and names the cause."""


def require_positive(name: str, value: object, *, or_zero: bool = False) -> None:
    """Refuse anything but a finite number above zero."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if isfinite(number) and (number > 0 or (or_zero and number == 0)):
            return
    kind = "zero or a positive number" if or_zero else "a positive number"
    raise InputError(f"{name} must be {kind}, not {value!r}")


def require_count(name: str, value: object, minimum: int = 1) -> None:
    """Refuse anything but a whole number from `minimum` up."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number from {minimum} up, not {value!r}")


def require_window(name: str, value: int) -> None:
    """Refuse a window that has no central cell."""
    require_count(name, value)
    if value % 2 == 0:
        raise InputError(f"{name} must be an odd number of cells, not {value}")


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
