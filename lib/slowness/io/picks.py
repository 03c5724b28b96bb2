"""Files of traveltime picks."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from slowness._errors import InputError
from slowness._files import atomic
from slowness.io.columns import identify, scale
from slowness.io.formats import parse_gslib, parse_sgt
from slowness.io.text import TextTable, is_placeholder, parse_table, read_lines
from slowness.survey import Picks

_PARSERS = {".eas": parse_gslib, ".gslib": parse_gslib, ".sgt": parse_sgt}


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
    file = Path(path)
    try:
        table = _PARSERS.get(file.suffix.lower(), parse_table)(read_lines(file))
        return _to_picks(table, time_unit, length_unit, columns)
    except InputError as error:
        raise InputError(f"{file.name or file}: {error}") from None


def _to_picks(
    table: TextTable,
    time_unit: str | None,
    length_unit: str | None,
    columns: str | Sequence[str] | None,
) -> Picks:
    names = columns.split(",") if isinstance(columns, str) else columns or table.names
    if names is None:
        raise InputError("there is no header: set columns, as in sx,sz,rx,rz,t")
    width = len(table.rows[0])
    if len(names) > width or any(cell for row in table.rows for cell in row[len(names) :]):
        raise InputError(f"there are {len(names)} column names for {width} columns")
    found = identify(names, strict=columns is not None)
    numbers = table.numbers([column.place for column in found.values()])
    raw = dict(zip(found, numbers.T, strict=True))

    picked = ~is_placeholder(raw["t"])
    if not picked.any():
        raise InputError("no row has a time")
    if "error" in raw and is_placeholder(raw["error"]).all():
        del raw["error"]
    values, lines = {}, np.array(table.lines)[picked]
    for name in raw:
        column, timelike = raw[name][picked], name in ("t", "error")
        bad = ~np.isfinite(column) | (column <= 0 if timelike else False)
        if bad.any():
            value = column[bad.argmax()]
            fault = "is missing" if np.isnan(value) else f"cannot be {value:g}"
            raise InputError(f"line {lines[bad.argmax()]}: {name} {fault}")
        if timelike:  # an error with no unit of its own has that of the times
            given = found["t"].unit or time_unit if name == "error" else time_unit
            values[name] = column * scale(found[name], "time_unit", given)
        else:
            values[name] = column * scale(found[name], "length_unit", length_unit)
    return Picks(
        np.column_stack([values["sx"], values["sz"]]),
        np.column_stack([values["rx"], values["rz"]]),
        values["t"],
        values.get("error"),
        values.get("sy"),
        values.get("ry"),
        n_dropped=int(np.sum(~picked)),
    )


def write_picks(path: str | PathLike[str], picks: Picks) -> None:
    """Write a CSV file, in m and s, that `read_picks` reads back to twelve digits."""
    columns = {
        "sx_m": picks.sources[:, 0], "sy_m": picks.source_y, "sz_m": picks.sources[:, 1],
        "rx_m": picks.receivers[:, 0], "ry_m": picks.receiver_y, "rz_m": picks.receivers[:, 1],
        "t_s": picks.times, "error_s": picks.errors,
    }  # fmt: skip
    present = {name: values for name, values in columns.items() if values is not None}
    with atomic(Path(path)) as scratch:
        rows = np.column_stack(list(present.values()))
        np.savetxt(scratch, rows, "%.12g", ",", header=",".join(present), comments="")
