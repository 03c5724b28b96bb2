"""``slowness build --pdf``."""

from concurrent.futures import ThreadPoolExecutor

import pypdfium2

from slowness.cli import main
from slowness.publish import pdf
from slowness.publish.book import Book

CLIPPED = """() => [...document.querySelectorAll('pre, table, img, mjx-math')]
  .filter(part => part.getBoundingClientRect().right > innerWidth + 1
    || part.tagName == 'PRE' && part.scrollWidth > part.clientWidth + 1)
  .map(part => part.outerHTML.slice(0, 120))"""
DEAD_LINKS = """() => [...document.querySelectorAll('a[href^="#"]')]
  .map(link => link.getAttribute('href').slice(1)).filter(id => !document.getElementById(id))"""


def test_the_printed_book_has_its_maths_its_stills_and_nothing_clipped(site, browser):
    with pdf.opened(browser, site, Book.installed()) as tab:
        assert tab.locator(".math mjx-container").count() == tab.locator(".math").count() > 500
        assert tab.locator(".explore img").count() == tab.locator(".explore").count() >= 15
        assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert tab.evaluate(CLIPPED) == []
        assert tab.evaluate(DEAD_LINKS) == []


def test_the_command_prints_a_long_line_of_code_whole(browser, small_book, tmp_path, monkeypatch):
    words = [f"word{k}" for k in range(60)]
    book = small_book({"one/page": ["n = 1", f"text = {' '.join(words)!r}", "print(6 * 7 * n)"]})
    monkeypatch.setattr(Book, "installed", lambda: book)
    with ThreadPoolExecutor(1) as thread:  # Playwright is already running in this one
        assert thread.submit(main, ["build", "--pdf", "-o", str(tmp_path / "out")]).result() == 0
    with pypdfium2.PdfDocument(tmp_path / "out/slowness.pdf") as document:
        text = " ".join(page.get_textpage().get_text_bounded() for page in document)
    assert all(word in text for word in [*words, "A small book", "42"])


def test_without_a_browser_it_says_so_before_it_builds(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(pdf.shutil, "which", lambda _: None)
    assert main(["build", "--pdf", "-o", str(tmp_path / "out")]) == 2
    assert "needs Chromium" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
