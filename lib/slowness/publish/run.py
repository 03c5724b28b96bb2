"""``slowness run``: a method's workbook, on a user's files."""

import re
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
from slowness.publish.workbooks import CrosswellJob, FwiJob, OcoJob, StereoJob, VspJob
from slowness.publish.workbooks.summary import SUMMARY, read_summary

_JOBS: dict[str, Any] = {
    "crosswell": CrosswellJob,
    "vsp": VspJob,
    "oco": OcoJob,
    "stereo": StereoJob,
    "fwi": FwiJob,
}
_RESULTS = ("report.html", "report.ipynb", "result.nc", SUMMARY)
_CHECKPOINT = "checkpoint.npz"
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
    for text in (*paths, str(output.absolute()), *parameters.values()):
        if re.search("[\ud800-\udfff]", text):  # bytes that a notebook cannot hold
            raise InputError(f"{text!a} is not valid Unicode: rename it")
    names = [*_RESULTS, *([] if files else [job.EXAMPLE])]
    _check_room(output, names, overwrite)
    if isinstance(given.get("start"), str):  # the kernel works in another folder
        given["start"] = str(Path(given["start"]).absolute())
    checkpoint = Path(str(given.get("checkpoint") or output / _CHECKPOINT)).absolute()
    if resumes := "checkpoint" in declared:
        given["checkpoint"] = str(checkpoint)
    loaded = job.load(paths, **declared | given)  # so that bad input never starts a kernel
    for notice in getattr(loaded, "notices", list)():
        print(notice, flush=True)
    del loaded  # the kernel reads the data anew

    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".slowness-", dir=output.absolute()) as folder:
        scratch = Path(folder)
        last = {"checkpoint": given.pop("checkpoint")} if resumes else {}
        settings = {**given, "files": paths, "output_dir": folder, **last}
        executed = execute(f"the {method} workbook", notebook, settings, in_book=False)
        report = plain(executed, book)
        for cell in report.cells:  # run again, it should not write into a folder that is gone
            if tagged(cell, "injected-parameters"):
                cell.source = cell.source.partition("\noutput_dir = ")[0]
        report.cells = [cell for cell in report.cells if not tagged(cell, "book-only")]
        headline = str(job.headline(read_summary(scratch)))
        report.cells.insert(1, nbformat.v4.new_markdown_cell(f"**{headline}**", id="headline"))
        nbformat.write(report, scratch / "report.ipynb")
        html = as_html(report, f"Slowness: {method} report")
        (scratch / "report.html").write_text(html, encoding="utf-8")
        _check_room(output, names, overwrite)  # another run may have ended meanwhile
        _move(scratch, output)
    if resumes:
        checkpoint.unlink(missing_ok=True)
    return headline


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
