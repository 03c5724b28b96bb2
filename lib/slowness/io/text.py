"""Text tables as people save them: any common encoding, separator and decimal mark."""

import codecs
import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from slowness._errors import InputError
from slowness._types import Floats

_MOST_BYTES = 500_000_000
_CELL_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
_MISSING = {"", "nan", "na", "n/a", "null", "none", "-", "--", *_CELL_ERRORS}
_NO_PICK = (-999.0, -999.25, -9999.0, -99999.0)
_COMMENT = ("#", "%", "!", "//")
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")

Line = tuple[int, str]


@dataclass(frozen=True)
class TextTable:
    """Column `names` (None without a header), and `rows` of cells from the given `lines`."""

    names: list[str] | None
    rows: list[list[str]]
    lines: list[int]

    def numbers(self, columns: list[int]) -> Floats:
        """Those columns as rows × columns, with NaN for a missing value."""
        cells = [[row[k] for k in columns] for row in self.rows]
        self._check_decimal_mark(cells)
        values = np.full((len(cells), len(columns)), np.nan)
        for i, row in enumerate(cells):
            for j, cell in enumerate(row):
                if _NUMBER.fullmatch(cell):
                    values[i, j] = float(cell.replace(",", ".").lower().replace("d", "e"))
                elif cell.lower() not in _MISSING:
                    raise InputError(f"line {self.lines[i]}: {cell[:40]!r} is not a number")
        return values

    def _check_decimal_mark(self, cells: list[list[str]]) -> None:
        numbered = list(zip(self.lines, cells, strict=True))
        commas = [(line, cell) for line, row in numbered for cell in row if "," in cell]
        if not commas:
            return
        points = any("." in cell for row in cells for cell in row)
        if points or all(_GROUPED.fullmatch(cell) for _, cell in commas):
            line, cell = commas[0]
            raise InputError(
                f"line {line}: the comma in {cell[:40]!r} could mark decimals or thousands; "
                "save the file with one decimal mark and no thousands separator"
            )


def is_placeholder(values: Floats) -> np.ndarray:
    """Where a measured value is missing: NaN, or a mark such as −999."""
    return np.isnan(values) | np.isin(values, _NO_PICK)


def read_lines(path: Path) -> list[Line]:
    """The lines that are not blank, with their numbers."""
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError(f"a table may have at most {_MOST_BYTES // 10**6} MB")
        content = path.read_bytes()
    except OSError as error:
        raise InputError((error.strerror or "cannot be read").lower()) from None
    text = _decode(content).replace("−", "-").replace("\xa0", " ").rstrip("\x1a")
    if "\0" in text:
        raise InputError("not a text file; save a spreadsheet as CSV first")
    lines = enumerate(re.split(r"\r\n|\r|\n", text), start=1)
    return [(number, line) for number, line in lines if line.strip(' \t,;"')]


def _decode(content: bytes) -> str:
    marks = [
        (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
        (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
    ]  # fmt: skip
    encoding = next((name for mark, name in marks if content.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and len(content) > 3:
        # UTF-16 without a mark: every other byte of ASCII text is zero.
        if not any(content[1:40:2]):
            encoding = "utf-16-le"
        elif not any(content[0:40:2]):
            encoding = "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        # Code pages agree on digits and differ in titles and comments, which go unused.
        return content.decode("cp1252", errors="replace")


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        # "t (ms)" is one name.
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: [(\[]\S+[)\]])?', line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _is_data(cells: list[str]) -> bool:
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return numbers >= 3 and 2 * numbers >= sum(map(bool, cells)) - 2


def _is_comment(line: str) -> bool:
    start = line.lstrip(' \t"').lower()
    return start.startswith(_COMMENT) and not start.startswith(_CELL_ERRORS)


def _first_data(lines: list[Line]) -> tuple[int, str | None]:
    """The place of the first row of numbers, and the separator that makes it one."""
    for place, (_, line) in enumerate(lines):
        if not _is_comment(line):
            for separator in ("\t", ";", "|", None, ","):
                cells = _split(line, separator)
                # "0, 1, 2" is cut at its commas, and "0,5 1,5 2,5" at its spaces.
                if _is_data(cells) and not (separator is None and re.search(r",\s|\s,", line)):
                    return place, separator
    raise InputError("found no rows of numbers")


def parse_table(lines: list[Line]) -> TextTable:
    """Find the rows of numbers and the header, which is the last full line above them."""
    first, separator = _first_data(lines)
    body = [(n, _split(line, separator)) for n, line in lines[first:] if not _is_comment(line)]
    width = len(body[0][1])
    filled = max(k for k, cell in enumerate(body[0][1]) if cell) + 1
    above = [(line, _split(line.lstrip("#%!/ "), separator)) for _, line in lines[:first]]
    headers = [
        (_is_comment(line), cells) for line, cells in above if sum(map(bool, cells)) >= filled - 1
    ]
    # A comment serves as the header only if no plain line can.
    plain = [cells for commented, cells in headers if not commented]
    fitting = plain or [cells for _, cells in headers if len(cells) == width]
    names = _with_units(fitting) if fitting else None
    if names is not None:
        body = [(n, cells) for n, cells in body if cells != fitting[-1]]  # files joined end to end
        if separator is not None:
            width = max(width, len(names))
    rows = []
    for number, cells in body:
        # Only a separator can show which cell is the empty one.
        if any(cells[width:]) or len(cells) < (width if separator is None else filled):
            raise InputError(f"line {number} has {len(cells)} values where {width} are expected")
        rows.append((cells + [""] * width)[:width])
    return TextTable(names, rows, [number for number, _ in body])


def _with_units(headers: list[list[str]]) -> list[str]:
    """The last header, joined to the one before if it is only a row of units."""
    units = [
        re.fullmatch(r"[(\[]?(m|km|cm|ft|[mµμun]?s(?:/(?:k?m|ft))?|-|)[)\]]?", cell)
        for cell in headers[-1]
    ]
    if len(headers) < 2 or not all(units):
        return headers[-1]
    found = [unit[1].strip("-") for unit in units if unit] + [""] * len(headers[-2])
    return [
        f"{name} ({unit})" if unit and not re.search(rf"[\W_]{unit}\W*$", name) else name
        for name, unit in zip(headers[-2], found, strict=False)
    ]
