"""The built site, opened from disk with no network."""

import pytest

from slowness.publish.book import Book, code_cells, missing_data
from slowness.publish.guard import is_widget

PAGES = Book.installed().pages()


def test_every_page_loads_and_renders_its_maths(site, tab):
    formulas = 0
    for path in sorted(site.rglob("*.html")):
        if path.name == "index.html" or "_static" in path.parts:
            continue
        tab.goto(path.as_uri())
        if count := tab.locator("article .math").count():
            tab.evaluate("MathJax.startup.promise")
            assert tab.locator("article .math mjx-container").count() == count, path
            assert tab.locator("mjx-merror").count() == 0, path
        formulas += count
        assert tab.faults == [], path
    assert formulas > 100


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_step_of_every_slider_changes_its_picture(site, tab, page):
    notebook = page.read()
    if missing_data(notebook):
        pytest.skip("needs the public data: run `slowness fetch`")
    tab.goto((site / f"{page.name}.html").as_uri())
    widgets = tab.locator(".explore").all()
    assert len(widgets) == sum(map(is_widget, code_cells(notebook)))
    for widget in widgets:
        for control in widget.locator("label").all():
            slider, seen = control.locator("input"), []
            slider.press("Home")
            for _ in range(int(slider.get_attribute("max")) + 1):
                picture = widget.locator("img:visible")
                seen.append((control.locator("output").inner_text(), picture.get_attribute("src")))
                slider.press("ArrowRight")
            labels, pictures = zip(*seen, strict=True)
            assert len(set(labels)) == len(set(pictures)) == len(seen) > 1
