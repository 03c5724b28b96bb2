"""The catalogue's statuses against the evidence of the built pages."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from slowness import record
from slowness.io import published_table
from slowness.publish import catalogue, evidence, record_page
from slowness.publish.book import Book, public_data
from slowness.publish.cache import PageCache
from slowness.publish.site import WORK

BOOK = Book.installed()
WORKS = {
    "crosswell": "vieira2024",
    "vsp": "gomes2005",
    "oco": "pinheiro2008",
    "stereo": "barbosa2005",
    "fwi": "vasconcelos2018",
}


@pytest.fixture(scope="module")
def executed(site):
    cache = PageCache(site.parent / WORK / "classroom")
    pages = [page for page in BOOK.pages() if not public_data(page.read(), "data")]
    return {page.name: cache.stored(page, {}) for page in pages}


@pytest.fixture(scope="module")
def entries(executed):
    listed = record_page.entries(BOOK, executed)
    return {(entry.row["chapter"], entry.row["item"]): entry for entry in listed}


def test_every_status_is_the_one_that_its_evidence_gives(entries):
    computed = [entry for entry in entries.values() if entry.row["status"] in catalogue.COMPUTED]
    assert [entry.row for entry in computed if not entry.evidence] == []
    assert record_page.disagreements(computed) == []


def test_a_flattered_status_is_caught(entries):
    better = {"differs": "rebuilt", "rebuilt": "reproduced"}
    flattered = [
        replace(entry, row=entry.row | {"status": better[entry.row["status"]]})
        for entry in entries.values()
        if entry.row["status"] in better
    ]
    assert len(record_page.disagreements(flattered)) == len(flattered) > 100


def test_no_item_escapes_judgement_under_another_name(entries):
    def named(status):
        return [key for key, entry in entries.items() if entry.row["status"] == status]

    private = [f"fig 6.{k}" for k in (*range(3, 14), 18)] + ["table 6.1"]
    hess = [("fwi", f"fig 4.{k}") for k in (1, 2, 3)]
    assert named("stand-in") == [("crosswell", item) for item in private] + hess
    assert [key for key in named("diagram") if entries[key].evidence or "table" in key[1]] == []


def test_all_evidence_is_on_an_item_of_the_catalogue(executed, entries):
    assert evidence.by_item(BOOK, executed).keys() <= entries.keys()


def test_tables_are_compared_with_the_printed_values_in_half_their_rows_or_more(entries):
    for (chapter, item), entry in entries.items():
        tables = [piece for piece in entry.comparisons if piece.table_rows]
        for piece in tables:
            whole = published_table(WORKS[chapter], item.split()[1])
            printed = whole.loc[piece.printed.index, piece.printed.columns]
            np.testing.assert_array_equal(piece.printed, printed.astype(float))
        if tables:
            assert 2 * record.tally(tables).rows >= tables[0].table_rows, (chapter, item)


def test_no_tolerance_is_as_wide_as_the_numbers_that_it_judges(entries):
    for key, entry in entries.items():
        for piece in entry.comparisons:
            for name, tolerance in piece.tolerances.items():
                largest = piece.printed[name].abs().max()
                assert not largest or tolerance.absolute <= largest / 2, (key, name)


def _questions(pieces, items):
    return {
        (piece.items, piece.subject, tuple(getattr(piece, "tolerances", {}).items()))
        for piece in pieces
        if items.intersection(piece.items)
    }


def test_the_stored_evidence_answers_the_questions_that_the_pages_ask(executed):
    """If not, run ``make refresh SCALE=published``."""
    optional = {p.name for p in BOOK.pages() if public_data(p.read(), "optional_data")}
    may_be_thinned = {name for name in optional if evidence.of(executed[name])}
    for name, notebook in executed.items():
        if items := {item for _, item in evidence.thinned({name: notebook})}:
            may_be_thinned.add(name)
            kept = [piece for piece in evidence.stored(BOOK, name) if not piece.thinned]
            assert _questions(kept, items) == _questions(evidence.of(notebook), items), name
    assert {name for name in executed if evidence.stored(BOOK, name)} == may_be_thinned


def test_the_build_writes_the_figures_of_every_table(site, entries):
    with (site.parent / "record.csv").open() as file:
        written = {(row["chapter"], row["item"]): row for row in csv.DictReader(file)}
    for key, entry in entries.items():
        if entry.is_table and entry.status in catalogue.COMPUTED:
            rows, within = int(written[key]["rows"]), int(written[key]["rows_within"])
            least = {"reproduced": 1, "rebuilt": 0.75, "differs": 0}[entry.row["status"]]
            assert rows >= within >= least * rows and float(written[key]["median_gap"]) >= 0


@pytest.mark.parametrize("chapter", WORKS)
def test_a_chapter_opens_with_its_findings_and_lists_its_authors_choices(chapter):
    pages = [page.read() for page in BOOK.pages() if page.name.startswith(f"{chapter}/")]
    opening = pages[0].cells[0].source.split("\n\n")[1]
    assert opening.startswith("```{admonition} What the work claimed, and what we found")
    text = "\n".join(cell.source for page in pages for cell in page.cells)
    assert "\n|---" in text.partition("## The author's choices and ours")[2].partition("\n## ")[0]
