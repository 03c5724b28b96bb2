"""The list of the sources' figures and tables, and where the book rebuilds each."""

import csv
from collections import Counter
from collections.abc import Mapping
from itertools import groupby

from slowness.publish.book import Book, Notebook, code_cells

Row = dict[str, str]


def read(book: Book) -> list[Row]:
    """Rows with the keys chapter, item, status, page and label."""
    with (book.folder / "catalogue.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def caption_options(cell: Notebook) -> dict[str, str]:
    """The ``name`` and ``caption`` of a cell's figure or table. Empty if it has none."""
    return dict(cell.metadata.get("mystnb", {}).get("figure", {}))


def as_markdown(rows: list[Row], notebooks: Mapping[str, Notebook]) -> str:
    """A table for each chapter, with links into those of `notebooks` that were built."""
    cells = (cell for notebook in notebooks.values() for cell in code_cells(notebook))
    labels = {caption_options(cell).get("name") for cell in cells}
    lines = []
    for chapter, group in groupby(rows, key=lambda row: row["chapter"]):
        items = list(group)
        counts = Counter(row["status"] for row in items).most_common()
        tally = ", ".join(f"{count} {status}" for status, count in counts)
        lines += [f"## {chapter}", "", f"{len(items)} items: {tally}.", ""]
        lines += ["| in the source | status | in this book | page |", "|---|---|---|---|"]
        for row in items:
            place = f"{{numref}}`{row['label']}`" if row["label"] in labels else ""
            page = f"{{doc}}`/{row['page']}`" if row["page"] else ""
            lines.append(f"| {row['item']} | {row['status']} | {place} | {page} |")
        lines.append("")
    return "\n".join(lines)
