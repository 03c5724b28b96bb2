"""Each method, written in plain NumPy from its chapter's text alone, gets the chapter's numbers."""

import ast
import runpy
from decimal import Decimal
from pathlib import Path

import pytest

from slowness.publish.book import Book
from slowness.publish.plain import stored_quotes

PROGRAMS = Path(__file__).with_name("from_the_text")


@pytest.mark.parametrize("chapter", ["crosswell", "vsp", "oco", "stereo", "fwi", "records", "line"])
def test_a_short_program_gets_the_numbers_of_the_worked_example(chapter):
    program = PROGRAMS / f"{chapter}.py"
    nodes = list(ast.walk(ast.parse(program.read_text(encoding="utf-8"))))
    imported = {node.names[0].name for node in nodes if isinstance(node, ast.Import)}
    imported |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert imported <= {"numpy", "itertools"}

    pages = Book.installed().pages([chapter])
    quoted = {k: v for page in pages for k, v in stored_quotes(page.read()).items()}
    printed = {k: Decimal(v.replace(",", "")) for k, v in quoted.items() if k.startswith("worked_")}
    found = runpy.run_path(str(program))["results"]
    assert len(printed) >= 2
    assert {k: Decimal(float(found[k])).quantize(v) for k, v in printed.items()} == printed
