"""nbval, with the project's own configuration, really guards a page."""

import json
import os
import subprocess
import sys

import nbformat
import pytest

from slowness.publish.book import Book, code_cells
from slowness.publish.guard import faults, is_widget
from slowness.publish.refresh import refresh
from slowness.publish.reuse import ALWAYS_RUN

CELLS = [
    "import pandas as pd\nfrom slowness import plot\na, b, c = 1.25, 2.5, 3.75",
    "print(f'{a:.2f}')",
    "plot.table(pd.DataFrame({'b': [b]}))",
    "plot.quote('.2f', c=c)",
    "plot.lines({'': {'': ([0, 1], [0, 1])}}, 'x', 'y')",
]


def nbval(path, *options, **environment):
    config = Book.installed().root / "pyproject.toml"
    command = [sys.executable, "-m", "pytest", "-c", config, "--nbval", "--nbval-current-env"]
    command += ["--rootdir", path.parent, "-p", "no:cacheprovider", *options, path]
    return subprocess.run(
        command, capture_output=True, text=True, env=os.environ | environment, check=False
    )


def nbval_after_build(book, output, **environment):
    options = ["--rootdir", book.root, "-p", "slowness.publish.reuse", f"--nbval-built={output}"]
    return nbval(book.folder, *options, **environment)


def test_a_refreshed_page_passes_and_each_changed_number_fails(small_book, tmp_path):
    book = small_book({"one/a": CELLS})
    refresh(book, tmp_path / "out")
    path = book.pages()[0].path
    assert "image/png" not in path.read_text()
    assert "5 passed" in nbval(path).stdout

    path.write_text(path.read_text().replace("1.25, 2.5, 3.75", "1.26, 2.51, 3.76"))
    outcome = nbval(path)
    assert outcome.returncode == 1 and "3 failed, 2 passed" in outcome.stdout


def test_a_built_page_is_not_run_again_and_each_wrong_stored_number_fails(small_book, tmp_path):
    runs, output = tmp_path / "runs", tmp_path / "out"
    counting = f"from slowness.explore import explore\n_ = open({str(runs)!r}, 'ab', 0).write(b'x')"
    widget = "def f(x):\n    return plot.lines({'': {'': ([0, 1], [0, x])}}, 'x', 'y')\n\n"
    book = small_book({"one/a": [*CELLS, counting, widget + "explore(f, alt='A line', x=[1, 2])"]})
    page = book.pages()[0]
    notebook = page.read()
    notebook.cells[-1].metadata.tags = ["nbval-ignore-output"]
    nbformat.write(notebook, page.path)
    refresh(book, output)
    outcome = nbval_after_build(book, output)
    assert outcome.returncode == 0 and "7 passed" in outcome.stdout
    assert "compared with the build's run (1): one/a" in outcome.stdout

    notebook = page.read()
    for cell, number in zip(code_cells(notebook)[1:4], ("1.25", "2.5", "3.75"), strict=True):
        wrong = json.dumps(cell.outputs).replace(number, "9.99")
        cell.outputs = nbformat.from_dict(json.loads(wrong))
    nbformat.write(notebook, page.path)
    outcome = nbval_after_build(book, output)
    assert outcome.returncode == 1 and "3 failed, 4 passed" in outcome.stdout
    assert "differ from those of the build" in outcome.stdout and "9.99" in outcome.stdout
    assert runs.read_text() == "x"


def test_a_page_is_run_unless_its_build_is_up_to_date(small_book, tmp_path):
    names = ["one/same", "one/edited", "one/unbuilt", "one/unrefreshed", ALWAYS_RUN[0]]
    book, output = small_book({name: ["print(6 * 7)"] for name in names}), tmp_path / "out"
    _, edited, _, unrefreshed, _ = (page.path for page in book.pages())
    without_outputs = unrefreshed.read_text()
    refresh(book, output)
    edited.write_text(edited.read_text().replace("6 * 7", "6 * 8"))
    next(output.rglob("unbuilt.ipynb")).unlink()
    unrefreshed.write_text(without_outputs)
    report = nbval_after_build(book, output).stdout
    assert "compared with the build's run (2): one/same, one/unrefreshed" in report
    assert "for want of an up-to-date build (2): one/edited, one/unbuilt" in report
    assert f"as always (1): {ALWAYS_RUN[0]}" in report
    assert "1 failed, 3 passed, 1 error" in report and "no stored outputs" in report


def test_the_pages_that_always_run_have_both_kinds_of_live_widget():
    pages = {page.name: page for page in Book.installed().pages()}
    cells = [cell for name in ALWAYS_RUN for cell in code_cells(pages[name].read())]
    widgets = "".join(cell.source for cell in cells if is_widget(cell))
    assert "explore(" in widgets and "correct_picks(" in widgets


def test_a_page_with_no_stored_outputs_is_refused(small_book):
    outcome = nbval(small_book({"one/a": ["print(1)"]}).pages()[0].path)
    assert outcome.returncode == 1 and "no stored outputs" in outcome.stdout


def test_a_page_without_its_data_is_skipped_with_the_reason(small_book, tmp_path):
    path = small_book({"one/a": ["1 / 0"]}, data=["arrenaes/AM13_data.eas"]).pages()[0].path
    empty = str(tmp_path / "empty")
    outcome = nbval(path, SLOWNESS_DATA=empty, XDG_CACHE_HOME=empty, HOME=empty)
    assert outcome.returncode == 0
    assert "1 skipped" in outcome.stdout and "slowness fetch" in outcome.stdout


@pytest.mark.parametrize(
    ("source", "tag", "allowed"),
    [
        ("def f(x):\n    return g(x)\n\nexplore(f, x=[1])", "nbval-ignore-output", True),
        ("explore(f, x=[1])", "nbval-skip", False),
        ("print(error)\nexplore(f, x=[1])", "nbval-ignore-output", False),
        ("print(error)", "nbval-ignore-output", False),
        ("1 / 0", "raises-exception", False),
        ("# NBVAL_IGNORE_OUTPUT\nprint(error)", "plain", False),
    ],
)
def test_ignore_markers_are_for_widgets_only(source, tag, allowed):
    output = nbformat.v4.new_output("stream", text="1")
    cell = nbformat.v4.new_code_cell(
        source, execution_count=1, outputs=[output], metadata={"tags": [tag]}
    )
    assert (list(faults(nbformat.v4.new_notebook(cells=[cell]))) == []) == allowed
