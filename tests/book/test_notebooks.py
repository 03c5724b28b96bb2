"""What every committed notebook must be, beyond passing nbval."""

import re

import pytest

from slowness.publish.book import Book, code_cells, defaults
from slowness.publish.catalogue import caption_options
from slowness.publish.guard import faults

BOOK = Book.installed()
every_page = pytest.mark.parametrize("page", BOOK.pages(), ids=lambda page: page.name)


def test_every_notebook_is_in_the_contents():
    on_disk = {p for p in BOOK.folder.rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts}
    assert on_disk == {page.path for page in BOOK.pages()}


@every_page
def test_it_stores_text_and_nothing_of_the_run(page):
    assert list(faults(page.read())) == []
    traces = r"image/png|widget-(view|state)|\d{4}-\d\d-\d\dT|\"papermill\"|/(home|tmp|Users)/"
    assert not re.search(traces, page.path.read_text())


@every_page
def test_each_figure_has_a_label_a_caption_and_alt_text(page):
    for cell in code_cells(page.read()):
        for output in cell.outputs:
            data, options = output.get("data", {}), caption_options(cell)
            if data.get("text/plain", "").startswith("<Figure"):
                assert options["name"].startswith("fig-") and options["caption"]
                assert len(cell.metadata.mystnb.image.alt) > 20
            if options:
                assert len(cell.outputs) == 1


def test_the_published_scale_sets_only_declared_parameters():
    pages = {page.name: defaults(page.read()) for page in BOOK.pages()}
    for name, parameters in BOOK.published_scale().items():
        assert parameters.keys() <= pages[name].keys()
