"""The built book's words, numbers and downloads."""

import re
from collections import Counter

import nbformat
import pytest
from bs4 import BeautifulSoup

from slowness.publish import labels
from slowness.publish.book import Book, code_cells, missing_data
from slowness.publish.execute import execute

BOOK = Book.installed()
METHODS = ("crosswell", "vsp", "oco", "stereo", "fwi", "records", "line")
# Words that were once the book's own, in place of the field's.
COINED = re.compile(
    r"(?<![a-z/-])(ladders?|rungs?|sweeps?|invisible|recipes?|settings|apprais\w+|graph.rays?"
    r"|bent.rays?|wrong picks?|stiffening|facets?|legs?|lags|depth images?|forecasts?|kind start"
    r"|scraps?|lopsided\w*|judg\w+|verdicts?|rivals?|mirror\w*|second opinions?|first look|summits?"
    r"|merits?|listen\w*|loud\w*|faint\w*|parcels?|rosters?|resident"
    r"|the source(?:'s|’s)? (?:prints|says|reports|finds|table|figure|optimizer))(?![a-z])",
    re.IGNORECASE,
)
USED = {
    "crosswell": ("null space", "ill-posed", "condition number", "inverse crime"),
    "vsp": ("TTI", "orthorhombic", "hodogram", "Voigt notation", "condition number"),
    "fwi": ("inverse crime", "Ricker wavelet"),
}


@pytest.fixture(scope="module")
def articles(site):
    names = [name for _, part in BOOK.parts() for name in part]
    pages = {name: (site / f"{name}.html").read_text(encoding="utf-8") for name in names}
    return {name: BeautifulSoup(html, "html.parser").article for name, html in pages.items()}


def test_no_coined_word_is_left(articles):
    found = {}
    for name, article in articles.items():
        text = " ".join([article.get_text(), *(image.get("alt", "") for image in article("img"))])
        found[name] = set(COINED.findall(text))
    del found["reference/api/former"]
    for name in ("reference/commands", "reference/api/io"):  # a server with a copy of the data
        found[name] -= {"mirror"}
    assert {name: words for name, words in found.items() if words} == {}


@pytest.mark.parametrize("chapter", USED)
def test_the_fields_terms_are_used_and_linked_to_the_glossary(articles, chapter):
    pages = [article for name, article in articles.items() if name.startswith(f"{chapter}/")]
    links = {link["href"] for page in pages for link in page.select("a[href*='#term-']")}
    for term in USED[chapter]:
        assert f"../reference/glossary.html#term-{term.replace(' ', '-')}" in links


@pytest.mark.parametrize("chapter", METHODS)
def test_a_chapter_has_aims_an_algorithm_a_summary_and_further_reading(articles, chapter):
    def headings(name):
        return [heading.get_text().rstrip("#") for heading in articles[name]("h2")]

    assert {"Aims", "Prerequisites"} <= set(headings(f"{chapter}/index"))
    assert headings(f"{chapter}/summary") == ["Summary", "Further reading"]
    assert len(articles[f"{chapter}/summary"].select("a[href*=bibliography]")) >= 8
    pages = [article for name, article in articles.items() if name.startswith(f"{chapter}/")]
    algorithms = [box for page in pages for box in page.select(".proof.algorithm")]
    assert algorithms and all(box.select("a[href*='#equation-']") for box in algorithms)


def test_the_readers_copies_have_the_numbers_of_the_site(articles):
    pages = {page.name: page.read() for page in BOOK.pages()}
    built = {name: page for name, page in pages.items() if not missing_data(page, "data")}
    names, kinds = labels.in_book(BOOK, built), Counter()
    for number, chapter in enumerate(BOOK.numbered_chapters(), start=1):
        assert articles[chapter[0]].h1.get_text().startswith(f"{number}. ")
        for name in set(chapter) & built.keys():
            for label in labels.count([built[name]]):
                element = articles[name].find(id=[label, f"equation-{label}"])
                shown = element.select_one(".caption-number, .eqno").get_text().strip("# ")
                assert shown == names[label] and f"{number}." in shown, label
                kinds[label.partition("-")[0]] += 1
    assert kinds.keys() == {"fig", "tab", "eq", "alg", "ex"}


def test_a_published_item_is_never_cited_by_a_bare_number(articles):
    item = re.compile(r"\b(?:figs?\.?|figures?|tables?|equations?) (?:A\.)?\d+(?:\.\d+)?\b")
    named = re.compile(
        r"(Vieira|Gomes|Pinheiro|Barbosa|Vasconcelos|thesis|paper|dissertation|[Tt]heir)"
    )
    bare = [
        (name, text)
        for name, article in articles.items()
        if name.partition("/")[0] in (*METHODS, "primer", "exercises")
        for text in (paragraph.get_text() for paragraph in article("p"))
        if (found := item.search(text)) and not named.search(text[: found.end() + 40])
    ]
    assert bare == []


def test_the_landing_page_has_a_computed_picture_of_each_chapter(site, articles):
    for chapter in METHODS:
        card = articles["intro"].select_one(f".sd-card:has(a[href='{chapter}/index.html'])")
        assert (site / card.img["src"]).stat().st_size > 5000 and len(card.img["alt"]) > 20


def test_each_page_has_its_notebook(site):
    for page in BOOK.pages():
        html = (site / f"{page.name}.html").read_text(encoding="utf-8")
        assert f'href="../notebooks/{page.name}.ipynb"' in html and "mybinder" not in html
        copy = nbformat.read(site / f"notebooks/{page.name}.ipynb", as_version=4)
        nbformat.validate(copy)
        assert [c.source for c in code_cells(copy)] == [c.source for c in code_cells(page.read())]
        prose = "\n".join(cell.source for cell in copy.cells if cell.cell_type == "markdown")
        assert not re.search(r"\{[\w:]+\}`|```\{|\$\$ \(|on another page", prose), page.name


def test_a_downloaded_notebook_runs_in_an_empty_folder(site):
    copy = nbformat.read(site / "notebooks/primer/inversion.ipynb", as_version=4)
    outputs = [o for cell in code_cells(execute("a download", copy, {})) for o in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_the_site_is_under_48_mb(site):
    assert sum(file.stat().st_size for file in site.rglob("*") if file.is_file()) < 48e6


def test_every_picture_of_a_page_is_in_the_site(site, articles):
    sources = [
        (site / name).parent / i["src"] for name, own in articles.items() for i in own("img")
    ]
    assert any(path.match("_images/*.webp") for path in sources)
    assert [path for path in sources if not path.is_file()] == []
