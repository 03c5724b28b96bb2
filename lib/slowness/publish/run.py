"""``slowness run``: a method's workbook, on a user's files.

A method is a page ``workbooks/name`` of the book, with a class ``NameJob`` in `workbooks`.
"""

import json
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import get_type_hints

import nbformat

from slowness._runtime.errors import InputError, require_choice
from slowness.publish import workbooks
from slowness.publish.book import Book, Notebook, defaults, tagged
from slowness.publish.execute import execute
from slowness.publish.parameters import parse
from slowness.publish.plain import plain
from slowness.publish.report import as_html
from slowness.publish.scheduler import using
from slowness.publish.workbooks.job import SUMMARY

_RESULTS = ("report.html", "report.ipynb", "result.nc", SUMMARY)
_SET_HERE = ("files", "output_dir")


def run(
    method: str,
    files: Sequence[Path],
    output: Path,
    parameters: Mapping[str, str],
    overwrite: bool = False,
    scheduler: str | None = None,
) -> str:
    """Write the results into `output`, all of them or none. Returns a line about them."""
    book = Book.installed()
    pages = {page.chapter: page for page in book.pages() if page.name.startswith("workbooks/")}
    require_choice("METHOD", method, pages)
    notebook = pages[method].read()
    job = getattr(workbooks, f"{method.title().replace('-', '')}Job")
    declared = {k: v for k, v in defaults(notebook).items() if k not in _SET_HERE}
    for name in parameters:
        require_choice("a parameter", name, declared)
    hints = get_type_hints(job.load)
    given = {k: parse(k, text, declared[k], hints.get(k)) for k, text in parameters.items()}
    paths = [str(file.absolute()) for file in files]
    for text in (*paths, str(output.absolute()), *parameters.values()):
        if re.search("[\ud800-\udfff]", text):  # bytes that a notebook cannot hold
            raise InputError(f"{text!a} is not valid Unicode: rename it")
    names = [*_RESULTS, *job._outputs(paths), *([] if files else [job._EXAMPLE])]
    _check_room(output, names, overwrite)
    for name in job._PATHS:  # the kernel works in another folder
        if isinstance(given.get(name), str):
            given[name] = str(Path(given[name]).absolute())
    progress = {
        name: str(Path(str(given.pop(name, None) or output / default)).absolute())
        for name, default in job._PROGRESS.items()
    }
    with using(scheduler, method, job._DISTRIBUTES):
        # Bad input never starts a kernel, which then reads the data anew.
        for notice in job._check(paths, **declared | given | progress):
            print(notice, flush=True)
        with _scratch_in(output) as folder:
            injected = {**given, "files": paths, "output_dir": str(folder), **progress}
            executed = execute(f"the {method} workbook", notebook, injected, in_book=False)
            headline = job.headline(json.loads((folder / SUMMARY).read_bytes()))
            _write_report(plain(executed, book), method, headline, folder)
            _check_room(output, names, overwrite)  # another run may have ended meanwhile
            _move(folder, output)
    for file in progress.values():
        job._discard(Path(file))
    return str(headline)


@contextmanager
def _scratch_in(output: Path) -> Iterator[Path]:
    """A temporary folder in `output`. The folders made for it go too, if they stay empty."""
    made = [folder for folder in (output, *output.parents) if not folder.exists()]
    try:
        output.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".slowness-", dir=output.absolute()) as scratch:
            yield Path(scratch)
    finally:
        for folder in made:
            with suppress(OSError):
                folder.rmdir()


def _write_report(report: Notebook, method: str, headline: str, folder: Path) -> None:
    for cell in report.cells:  # run again, it should not write into a folder that is gone
        if tagged(cell, "injected-parameters"):
            cell.source = cell.source.partition("\noutput_dir = ")[0]
    report.cells = [cell for cell in report.cells if not tagged(cell, "book-only")]
    report.cells.insert(1, nbformat.v4.new_markdown_cell(f"**{headline}**", id="headline"))
    nbformat.write(report, folder / "report.ipynb")
    html = as_html(report, f"Slowness: {method} report")
    (folder / "report.html").write_text(html, encoding="utf-8")


def _move(scratch: Path, output: Path) -> None:
    """``summary.json`` goes first and comes last, so a folder that has one is whole."""
    made = sorted(scratch.iterdir(), key=lambda file: file.name == SUMMARY)
    try:
        for name in (SUMMARY, "result.nc"):  # not every method writes the second
            (output / name).unlink(missing_ok=True)
        for file in made:
            file.replace(output / file.name)
    except KeyboardInterrupt:  # too late to keep the earlier result, so finish the new one
        for file in filter(Path.exists, made):
            file.replace(output / file.name)
        raise


def _check_room(output: Path, names: list[str], overwrite: bool) -> None:
    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file, but -o takes a folder")
    for name in names:
        if (output / name).is_dir():
            raise InputError(f"{output / name} is a folder: choose another -o")
        if (output / name).exists() and not overwrite:
            raise InputError(f"{output / name} exists: choose another -o, or add --overwrite")
