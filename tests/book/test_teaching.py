"""What each chapter offers a student, and the copy that a class is given."""

import re

import nbformat
import pytest

from slowness.cli import main
from slowness.explore.checks import PASSED
from slowness.publish.book import Book, code_cells, defaults, tagged
from slowness.publish.execute import execute
from slowness.publish.guard import is_widget

BOOK = Book.installed()
CHAPTERS = ("crosswell", "vsp", "oco", "stereo", "fwi", "records", "line")
every_chapter = pytest.mark.parametrize("chapter", CHAPTERS)


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def verdicts(notebook):
    return [cell.outputs[0].text.strip() for cell in code_cells(notebook) if tagged(cell, "check")]


def exercises(chapter):
    return nbformat.read(BOOK.folder / f"exercises/{chapter}.ipynb", as_version=4)


@every_chapter
def test_a_chapter_has_goals_explanation_widgets_and_a_reckoning(chapter):
    pages = [page.read() for page in BOOK.pages() if page.name.startswith(f"{chapter}/")]
    text = "\n".join(map(prose, pages))
    assert "you should be able to" in prose(pages[0])
    assert "## What reproduced, and what did not" in text or chapter in ("records", "line")
    words = re.sub(r"\$\$.*?\$\$|\$.*?\$|\{[\w:]+\}`.*?`", "", text, flags=re.DOTALL)
    assert len(re.findall(r"[A-Za-z][\w'-]*", words)) >= 4000
    assert sum(is_widget(cell) for page in pages for cell in code_cells(page)) >= 3


@every_chapter
def test_every_exercise_has_a_folded_solution_that_passes_its_check(chapter):
    notebook = exercises(chapter)
    labels = re.findall(r"\{exercise\}.*\n:label: (.*)", prose(notebook))
    assert len(labels) >= 6
    assert re.findall(r"\{solution-start\} (.*)\n:class: dropdown", prose(notebook)) == labels
    assert verdicts(notebook) == [PASSED] * len(labels)
    assert "seed" in defaults(notebook)


@pytest.fixture(scope="module")
def handout(tmp_path_factory):
    folder = tmp_path_factory.mktemp("handout")
    assert main(["lab", "--student", "--no-launch", str(folder)]) == 0
    return folder


@every_chapter
def test_the_handout_runs_with_another_seed_and_passes_no_check(handout, chapter):
    notebook = nbformat.read(handout / f"exercises/{chapter}.ipynb", as_version=4)
    assert "```{" not in prose(notebook) and "### Solution" not in prose(notebook)
    found = verdicts(execute(chapter, notebook, {"seed": 17}))
    assert len(found) == len(verdicts(exercises(chapter))) == prose(notebook).count("## Exercise ")
    assert all(verdict.startswith("Not ") for verdict in found)
