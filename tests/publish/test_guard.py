"""nbval, with the project's own configuration, really guards a page."""

import os
import subprocess
import sys

import nbformat
import pytest

from slowness.publish.book import Book
from slowness.publish.guard import faults
from slowness.publish.refresh import refresh

CELLS = [
    "import pandas as pd\nfrom slowness import plot\na, b, c = 1.25, 2.5, 3.75",
    "print(f'{a:.2f}')",
    "plot.table(pd.DataFrame({'b': [b]}))",
    "plot.quote('.2f', c=c)",
    "plot.lines({'': {'': ([0, 1], [0, 1])}}, 'x', 'y')",
]


def nbval(path, **environment):
    config = Book.installed().root / "pyproject.toml"
    command = [sys.executable, "-m", "pytest", "-c", config, "--nbval", "--nbval-current-env"]
    command += ["--rootdir", path.parent, "-p", "no:cacheprovider", path]
    return subprocess.run(
        command, capture_output=True, text=True, env=os.environ | environment, check=False
    )


def test_a_refreshed_page_passes_and_each_changed_number_fails(small_book, tmp_path):
    book = small_book({"one/a": CELLS})
    refresh(book, tmp_path / "out")
    path = book.pages()[0].path
    assert "image/png" not in path.read_text()
    assert "5 passed" in nbval(path).stdout

    path.write_text(path.read_text().replace("1.25, 2.5, 3.75", "1.26, 2.51, 3.76"))
    outcome = nbval(path)
    assert outcome.returncode == 1 and "3 failed, 2 passed" in outcome.stdout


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
