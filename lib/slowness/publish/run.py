"""``slowness run``: a method's workbook, on a user's files."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat

from slowness._errors import InputError, require_choice
from slowness.publish.book import Book, defaults, tagged
from slowness.publish.execute import execute
from slowness.publish.parameters import parse
from slowness.publish.plain import plain
from slowness.publish.report import as_html
from slowness.publish.workbooks import CrosswellJob, OcoJob, StereoJob, VspJob
from slowness.publish.workbooks.summary import SUMMARY, read_summary

_JOBS: dict[str, Any] = {
    "crosswell": CrosswellJob,
    "vsp": VspJob,
    "oco": OcoJob,
    "stereo": StereoJob,
}
_RESULTS = ("report.html", "report.ipynb", "result.nc", SUMMARY)
_SET_HERE = ("files", "output_dir")


def run(
    method: str,
    files: Sequence[Path],
    output: Path,
    parameters: Mapping[str, str],
    overwrite: bool = False,
) -> str:
    """Write the results into `output`, all of them or none. Returns a line about them."""
    require_choice("METHOD", method, _JOBS)
    book, job = Book.installed(), _JOBS[method]
    notebook = nbformat.read(book.folder / "workbooks" / f"{method}.ipynb", as_version=4)
    declared = {k: v for k, v in defaults(notebook).items() if k not in _SET_HERE}
    for name in parameters:
        require_choice("a parameter", name, declared)
    given = {name: parse(name, text, declared[name]) for name, text in parameters.items()}
    paths = [str(file.absolute()) for file in files]
    job.load(paths, **declared | given)  # so that bad input never starts a kernel
    _check_room(output, [*_RESULTS, *([] if files else [job.EXAMPLE])], overwrite)

    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".slowness-", dir=output.absolute()) as folder:
        scratch = Path(folder)
        settings = {**given, "files": paths, "output_dir": folder}
        executed = execute(f"the {method} workbook", notebook, settings, in_book=False)
        report = plain(executed, book)
        for cell in report.cells:  # run again, it should not write into a folder that is gone
            if tagged(cell, "injected-parameters"):
                cell.source = cell.source.partition("\noutput_dir = ")[0]
        report.cells = [cell for cell in report.cells if not tagged(cell, "book-only")]
        nbformat.write(report, scratch / "report.ipynb")
        html = as_html(report, f"Slowness: {method} report")
        (scratch / "report.html").write_text(html, encoding="utf-8")
        (output / "result.nc").unlink(missing_ok=True)  # not every method writes one
        for made in sorted(scratch.iterdir()):  # summary.json comes last
            made.replace(output / made.name)
    return str(job.headline(read_summary(output)))


def _check_room(output: Path, names: list[str], overwrite: bool) -> None:
    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file, but -o takes a folder")
    for name in names:
        if (output / name).is_dir():
            raise InputError(f"{output / name} is a folder: choose another -o")
        if (output / name).exists() and not overwrite:
            raise InputError(f"{output / name} exists: choose another -o, or add --overwrite")
