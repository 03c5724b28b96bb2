"""A pytest plugin with which nbval compares the build's run of a page, and does not run it again.

``--nbval-built DIR`` names the output folder of a build. A page that has no up-to-date classroom
run there is left to nbval's kernel. The tests' names and the rules of comparison are nbval's.
"""

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import pytest
from nbval.plugin import IPyNbCell, IPyNbFile, coalesce_streams

from slowness.publish.book import Book, Notebook, Page, code_cells, missing_data
from slowness.publish.cache import PageCache
from slowness.publish.site import WORK

# Quick pages that keep nbval's own way tested, with live sliders and the live editor of picks.
ALWAYS_RUN = ("primer/inversion", "vsp/waves", "exercises/vsp", "workbooks/first-breaks")


class BuiltCell(IPyNbCell):
    built: Any  # the same cell in the build's run

    def runtest(self) -> None:
        built, reference = map(coalesce_streams, (self.built.outputs, self.cell.outputs))
        if self.options["check"] and not self.compare_outputs(built, reference):
            difference = "\n".join(self.comparison_traceback)
            self.raise_cell_error("Cell outputs differ from those of the build", difference)


class BuiltPage(IPyNbFile):
    built: Notebook

    def setup(self) -> None:
        """All that nbval does, except to start a kernel."""
        self.setup_sanitize_files()

    def collect(self) -> Iterator[BuiltCell]:
        for item, built in zip(super().collect(), code_cells(self.built), strict=True):
            cell = BuiltCell.from_parent(
                self, name=item.name, cell_num=item.cell_num, cell=item.cell, options=item.options
            )
            cell.built = built
            yield cell


class Reuse:
    """Chooses the way in which each page of `book` is checked, and reports it."""

    def __init__(self, book: Book, output: Path) -> None:
        self._pages = {page.path: page for page in book.pages()}
        self._cache = PageCache(output / WORK / "classroom")
        self._ways: dict[Path, str] = {}
        self._checked: dict[str, set[Path]] = {}  # the pages that pytest came to, by their way

    def _choose(self, page: Page) -> tuple[str, Notebook | None]:
        if missing_data(page.read()):
            return "skipped for want of public data", None
        if page.name in ALWAYS_RUN:
            return "run by nbval, as always", None
        if (built := self._cache.stored(page, {})) is None:
            return "run by nbval, for want of an up-to-date build", None
        return "compared with the build's run", built

    @pytest.hookimpl(wrapper=True)
    def pytest_collect_file(
        self, file_path: Path, parent: pytest.Collector
    ) -> Generator[None, list[pytest.Collector], list[pytest.Collector]]:
        collectors = yield
        page = self._pages.get(file_path)
        if not collectors or page is None or not code_cells(page.read()):
            return collectors
        self._ways[file_path], built = self._choose(page)
        if built is None:
            return collectors
        collector = BuiltPage.from_parent(parent, path=file_path)
        collector.built = built
        return [collector]

    def pytest_runtest_teardown(self, item: pytest.Item) -> None:
        if way := self._ways.get(item.path):
            self._checked.setdefault(way, set()).add(item.path)

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        terminalreporter.section("how the pages were checked")
        for way, paths in sorted(self._checked.items()):
            names = [page.name for path, page in self._pages.items() if path in paths]
            terminalreporter.line(f"{way} ({len(names)}): {', '.join(names)}")


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--nbval-built", metavar="DIR", help="compare the runs of the build in DIR")


def pytest_configure(config: pytest.Config) -> None:
    if output := config.option.nbval_built:
        config.pluginmanager.register(Reuse(Book(config.rootpath), Path(output)))
