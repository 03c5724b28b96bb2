"""Files of times and slopes."""

from collections.abc import Sequence
from os import PathLike

import numpy as np
import pandas as pd

from slowness._runtime.errors import InputError
from slowness._runtime.types import Bools, Floats, Ints
from slowness.io.columns import Columns, Quantity, read_columns
from slowness.io.formats import open_table, write_table
from slowness.io.numbers import is_placeholder
from slowness.io.picks import NO_TIME, TIME
from slowness.io.sensors import POSITIONS, at_one_place, sensors, without_zero_offsets
from slowness.io.units import SLOWNESS_UNITS, TIME_UNITS
from slowness.survey import SlopePicks

_KINDS = {
    "diffraction": ("d", "diff", "diffracted"),
    "reflection": ("r", "refl", "reflected", ""),
    "transmission": ("t", "trans", "transmitted", "direct", "vsp"),
}
_SCHEMA = {name: own for name, own in POSITIONS.items() if name not in ("sy", "ry")} | {
    "ps": Quantity(("psx", "psrc", "sourceslope", "shotslope"), SLOWNESS_UNITS, "slope_unit"),
    "pr": Quantity(("prx", "prec", "pg", "receiverslope"), SLOWNESS_UNITS, "slope_unit"),
    "t": TIME,
    "event": Quantity(("eventid", "group", "scatterer"), {}, required=False, words=True),
    "kind": Quantity(("type",), {}, required=False, words=True),
    "t_error": Quantity(("terror", "terr", "timeerror"), TIME_UNITS, "time_unit", False),
    "ps_error": Quantity(("pserror", "pserr"), SLOWNESS_UNITS, "slope_unit", False),
    "pr_error": Quantity(("prerror", "prerr"), SLOWNESS_UNITS, "slope_unit", False),
}
_ERRORS = {"t": "time_errors", "ps": "source_slope_errors", "pr": "receiver_slope_errors"}


def read_slope_picks(
    path: str | PathLike[str],
    *,
    time_unit: str | None = None,
    length_unit: str | None = None,
    slope_unit: str | None = None,
    columns: str | Sequence[str] | None = None,
    decimal: str | None = None,
    vertical: str | None = "depth",
) -> SlopePicks:
    """Read times and slopes from a table with the columns ``sx, sz, rx, rz, ps, pr, t``.

    ``event`` and ``kind`` are optional. Rows that lack a time or a slope are dropped and
    counted, except that a transmission needs no ``ps``. So is a direct wave at zero offset.
    An event's label is text: ``007`` is not ``7``, and ``#1`` is no comment.

    The optional ``t_error``, ``ps_error`` and ``pr_error`` are standard deviations, and may have
    gaps. Each has the unit of its datum, unless its own name gives one.

    Parameters
    ----------
    path : str or path-like
        A text or ``.xlsx`` table.
    time_unit : {"s", "ms", "us", "ns"}, optional
        For columns whose names give no unit. By default they are in s.
    length_unit : {"m", "km", "cm", "mm", "ft"}, optional
        Likewise. By default they are in m.
    slope_unit : {"s/m", "s/km", "ms/m", "us/m", "us/ft"}, optional
        Likewise. By default they are in s/m.
    columns : str or sequence of str, optional
        The names in order, for a file with none or wrong ones. ``_`` skips a column.
    decimal : {"point", "comma"}, optional
        The decimal mark. It is asked for if the numbers do not show it.
    vertical : {"depth", "elevation"} or None, optional
        What ``sz`` and ``rz`` are. None takes them for depths, but refuses those that look
        like elevations. The ``pr`` of a transmission is ∂t/∂z along the same axis.

    Returns
    -------
    SlopePicks
        In m and s, with z down, and with the line of each pick in the file.

    Raises
    ------
    InputError
        If the file cannot be read, or is ambiguous. The message names the file, and the line
        where there is one.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("slopes.csv").write_text("sx,sz,rx,rz,ps,pr,t\\n0,0,900,0,-0.2,0.1,0.84\\n")
    >>> read_slope_picks("slopes.csv", slope_unit="ms/m").source_slopes
    array([-0.0002])
    """
    with open_table(path, _SCHEMA, columns) as table:
        found = read_columns(table, _SCHEMA, columns, ["t", "pr"], decimal)
        direct = (_kinds(found) == "transmission") | (found.values["t"] <= 0)
        found = without_zero_offsets(found, direct & at_one_place(found, length_unit))
        kinds = _kinds(found)
        transmitted, lacking = kinds == "transmission", is_placeholder(found.values["ps"])
        sources, receivers, up = sensors(found, length_unit, vertical, transmitted)
        (sx, sz), (rx, rz) = sources.T, receivers.T
        times = found.in_si("t", time_unit)
        found.refuse("t", times <= 0, NO_TIME)
        unmarked = lacking & ~transmitted & (np.abs(rz - sz) > np.ptp(sz))
        if unmarked.any() and not any(found.words.get("kind", ())):
            raise InputError(
                f"line {found.lines[unmarked.argmax()]}: ps is missing; if this is a direct wave "
                "to a well, add a column kind that says transmission"
            )
        kept = transmitted | ~lacking
        if not kept.any():
            raise InputError("no row has a value of ps")
        errors = {
            field: _errors(found, datum, time_unit if datum == "t" else slope_unit)[kept]
            for datum, field in _ERRORS.items()
            if not is_placeholder(found.values.get(f"{datum}_error", np.array([]))).all()
        }
        return SlopePicks(
            sources[kept],
            receivers[kept],
            found.in_si("ps", slope_unit, needed=~lacking)[kept],
            (found.in_si("pr", slope_unit) * np.where(transmitted & up, -1, 1))[kept],
            times[kept],
            transmitted[kept],
            _events(found, kinds == "reflection", sx, rx)[kept],
            found.n_dropped + int(np.sum(~kept)),
            np.array(found.lines)[kept],
            **errors,
        )


def _errors(found: Columns, datum: str, unit: str | None) -> Floats:
    """The standard deviations of `datum` in SI, and NaN where it or its error is missing."""
    name = f"{datum}_error"
    given = ~is_placeholder(found.values[name]) & ~is_placeholder(found.values[datum])
    errors = found.in_si(name, found.units[datum] or unit, needed=given)
    found.refuse(name, given & (errors <= 0), ": an error must be positive, or else empty")
    return np.where(given, errors, np.nan)


def _kinds(found: Columns) -> np.ndarray:
    meanings = {word: kind for kind, words in _KINDS.items() for word in (kind, *words)}
    words = found.words.get("kind", ["diffraction"] * len(found.lines))
    for line, word in zip(found.lines, words, strict=True):
        if word.lower() not in meanings:
            raise InputError(f"line {line}: kind must be {', '.join(_KINDS)}, not {word[:40]!r}")
    return np.array([meanings[word.lower()] for word in words])


def _events(found: Columns, reflected: Bools, sx: Floats, rx: Floats) -> Ints:
    """A number for each label. A reflection has one scatterer only within a midpoint gather."""
    labels = pd.Series(found.words.get("event", [""] * len(sx)))
    unlabelled = labels.isin(["", "-", "-1", "-999"])
    absent = labels.str.lower().isin(["nan", "na", "none"])
    if labels[~unlabelled & ~absent].str.fullmatch(r"-?(0|[1-9]\d*)(\.\d+(e[-+]\d+)?)?").all():
        unlabelled |= absent  # among numbers these are gaps, and among words they are labels
    gathers = np.where(reflected, np.rint((sx + rx) / 2), 0)
    return np.where(unlabelled, -1, pd.MultiIndex.from_arrays([labels, gathers]).factorize()[0])


def write_slope_picks(path: str | PathLike[str], picks: SlopePicks) -> None:
    """Write times and slopes as CSV, which `read_slope_picks` reads back to twelve digits.

    Parameters
    ----------
    path : str or path-like
        The file, which appears whole or not at all.
    picks : SlopePicks
        Written in m and s, with their events and kinds, and any errors.

    Examples
    --------
    >>> write_slope_picks("slopes.csv", SlopePicks([[0, 0]], [[900, 0]], [-2e-4], [1e-4], [0.84]))
    >>> read_slope_picks("slopes.csv").times
    array([0.84])
    """
    ends = (*picks.sources.T, *picks.receivers.T)
    columns = dict(zip(("sx_m", "sz_m", "rx_m", "rz_m"), ends, strict=True)) | {
        "ps (s/m)": picks.source_slopes,
        "pr (s/m)": picks.receiver_slopes,
        "t_s": picks.times,
        "event": np.where(picks.events < 0, "", picks.events.astype(str)),
        "kind": np.where(picks.transmitted, "transmission", "diffraction"),
    }
    errors = {
        "t_error_s": picks.time_errors,
        "ps_error (s/m)": picks.source_slope_errors,
        "pr_error (s/m)": picks.receiver_slope_errors,
    }
    write_table(path, columns | {name: v for name, v in errors.items() if v is not None})
