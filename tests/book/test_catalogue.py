import re

import pytest

from slowness.publish import catalogue
from slowness.publish.book import Book, code_cells, public_data

BOOK = Book.installed()
ROWS = catalogue.read(BOOK)
STATUSES = {"reproduced", "rebuilt", "differs", "stand-in", "diagram", "omitted"}


def numbered(kind, last):
    return [f"{kind} {part}.{k}" for part, count in last.items() for k in range(1, count + 1)]


ITEMS = {
    "crosswell": numbered("fig", {1: 1, 2: 3, 4: 23, 5: 23, 6: 18})
    + numbered("table", {4: 13, 5: 9, 6: 1}),
    "vsp": ["fig 1", "fig 2", "fig 3", "table 1", "table 2"],
    "oco": [*numbered("fig", {2: 5, 3: 1, 4: 8, 5: 8, 6: 32, "A": 1}), "table 6.1"],
    "stereo": numbered("fig", {3: 16, 4: 69}),
    "fwi": [*numbered("fig", {2: 1, 3: 6, 4: 10, 5: 18}), "table 5.1"],
}


def test_every_item_of_every_chapter_is_listed_once():
    chapters = {page.chapter for page in BOOK.pages()} - {"primer", "reference"}
    chapters -= {"records", "first-breaks", "refraction"}  # they rebuild no published work
    chapters -= {"slopes", "migrate", "line"}
    listed = {name: [row["item"] for row in ROWS if row["chapter"] == name] for name in chapters}
    assert listed == ITEMS
    assert {row["status"] for row in ROWS} <= STATUSES


def test_only_third_parties_maps_and_sections_are_omitted():
    omitted = [(row["chapter"], row["item"]) for row in ROWS if row["status"] == "omitted"]
    assert omitted == [("crosswell", f"fig 6.{k}") for k in (1, 2, 14, 15, 16, 17)]


@pytest.mark.parametrize("name", sorted({row["page"] for row in ROWS} - {""}))
def test_each_label_is_a_computed_output_of_its_built_page(site, name):
    from bs4 import BeautifulSoup

    html = BeautifulSoup((site / f"{name}.html").read_text(), "html.parser")
    (notebook,) = (page.read() for page in BOOK.pages() if page.name == name)
    assert not public_data(notebook, "data")  # so the item is there without the data, too
    captions = {
        options["name"]: options["caption"]
        for options in map(catalogue.caption_options, code_cells(notebook))
        if options
    }
    for row in (row for row in ROWS if row["page"] == name):
        element = html.find(id=row["label"])
        assert element is not None and element.find_parent(class_="cell_output"), row
        if row["item"].startswith("table"):
            assert len(element.select("tbody td")) >= 4, row
        else:
            assert (site / name).parent.joinpath(element.img["src"]).stat().st_size > 5000, row
        assert row["item"].split()[1] in _numbers(captions[row["label"]]), row


def _numbers(caption):
    """The item numbers that a caption names, with "4.13 to 4.18" spelled out."""
    found = set(re.findall(r"(?:A\.)?\d+(?:\.\d+)?", caption))
    for part, first, last in re.findall(r"(\d+)\.(\d+) to \d+\.(\d+)", caption):
        found |= {f"{part}.{k}" for k in range(int(first), int(last) + 1)}
    return found


def test_the_record_links_every_item(site):
    record = (site / "reference/record.html").read_text()
    for row in ROWS:
        assert row["status"] == "omitted" or f"{row['page']}.html#{row['label']}" in record
