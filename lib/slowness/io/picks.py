"""Files of traveltime picks."""

from collections.abc import Sequence
from os import PathLike

import numpy as np

from slowness._errors import InputError
from slowness.io.columns import LENGTH_UNITS, TIME_UNITS, Quantity, read_columns
from slowness.io.formats import open_table, write_table
from slowness.io.text import is_placeholder
from slowness.survey import Picks

_ENDS = {"s": ("s", "src", "source", "shot", "tx"), "r": ("r", "rec", "rcv", "receiver", "g")}
_AXES = {"x": ("x",), "y": ("y",), "z": ("z", "depth")}
POSITIONS = {
    end + axis: Quantity(
        tuple(name for a in ends for b in axes for name in (a + b, b + a)),
        LENGTH_UNITS,
        "length_unit",
        required=axis != "y",
    )
    for end, ends in _ENDS.items()
    for axis, axes in _AXES.items()
}
TIME = Quantity(("time", "tt", "traveltime", "tobs"), TIME_UNITS, "time_unit")
_SCHEMA = POSITIONS | {
    "t": TIME,
    "error": Quantity(
        ("err", "std", "sigma", "uncertainty", "terr"), TIME_UNITS, "time_unit", False
    ),
}


def read_picks(
    path: str | PathLike[str],
    *,
    time_unit: str | None = None,
    length_unit: str | None = None,
    columns: str | Sequence[str] | None = None,
) -> Picks:
    """Read a text table, a pyGIMLi ``.sgt`` file or a GSLIB ``.eas`` file, into SI.

    The columns are ``sx, sz, rx, rz, t``, and optionally ``error``, ``sy`` and ``ry``. Rows
    without a time are dropped and counted. Repeated pairs are kept.

    Parameters
    ----------
    time_unit, length_unit
        For columns whose names give no unit: s, ms, us or ns, and m, km, cm, mm or ft.
    columns
        The names in order, for a file with none or wrong ones. ``_`` skips a column.
    """
    with open_table(path) as table:
        found = read_columns(table, _SCHEMA, columns, ["t"])
        if ("sy" in found.values) != ("ry" in found.values):
            raise InputError("give both sy and ry, or neither")
        units = {name: length_unit for name in found.values} | {"t": time_unit}
        if "error" in units:  # with no unit of its own, it has that of the times
            units["error"] = found.units["t"] or time_unit
            if is_placeholder(found.values["error"]).all():
                del units["error"]
        values = {name: found.in_si(name, unit) for name, unit in units.items()}
        for name in ("t", "error"):
            if name in values:
                found.refuse(name, values[name] <= 0)
        return Picks(
            np.column_stack([values["sx"], values["sz"]]),
            np.column_stack([values["rx"], values["rz"]]),
            values["t"],
            values.get("error"),
            values.get("sy"),
            values.get("ry"),
            n_dropped=found.n_dropped,
        )


def write_picks(path: str | PathLike[str], picks: Picks) -> None:
    """Write a CSV file, in m and s, that `read_picks` reads back to twelve digits."""
    columns = {
        "sx_m": picks.sources[:, 0], "sy_m": picks.source_y, "sz_m": picks.sources[:, 1],
        "rx_m": picks.receivers[:, 0], "ry_m": picks.receiver_y, "rz_m": picks.receivers[:, 1],
        "t_s": picks.times, "error_s": picks.errors,
    }  # fmt: skip
    write_table(path, {name: values for name, values in columns.items() if values is not None})
