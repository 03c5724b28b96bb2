"""numpydoc's validation, on every public function, class, method and property."""

import ast
import inspect
import runpy
import textwrap
from pathlib import Path

import pytest
from numpydoc.docscrape import get_doc_object
from numpydoc.validate import Validator, validate

MEMBERS = dict(runpy.run_path(str(Path(__file__).with_name("surface.py")))["members"]())
# We ask for no extended summary, See Also or example everywhere. A summary is on the first line,
# and a description may begin with a symbol.
WAIVED = {"ES01", "SA01", "EX01", "GL01", "SS05", "PR08", "RT04"}
METHODS = ("crosswell", "vsp", "oco", "stereo", "fwi", "refraction")
ENTRY_POINTS = [
    *(f"slowness.{method}.{name}" for method in METHODS for name in ("check", "invert")),
    *(name for name in MEMBERS if name.startswith(("slowness.io.read_", "slowness.io.write_"))),
    *(name for name in MEMBERS if name.startswith("slowness.rays.") and name.endswith("_rays")),
    *(f"slowness.waves.{name}" for name in ("forward_modelling", "born_modelling", "gradient")),
    *(f"slowness.waves.{name}" for name in ("shot_gathers", "radiation")),
    *(f"slowness.inverse.{name}" for name in ("LinearProblem", "regularizer", "resolution")),
    *(f"slowness.media.{name}" for name in ("Stiffness", "plane_waves", "AnalyticMedium")),
    *(f"slowness.survey.{name}" for name in ("Picks", "Traces")),
    *(f"slowness.migration.{name}" for name in ("check", "migrate", "KirchhoffOperator")),
    "slowness.rays.eikonal_times",
    "slowness.picking.local_slopes",
    "slowness.workflows.Line",
    "slowness.velocity.VelocityModel",
]


class Public(Validator):
    """Leaves out the private fields of a dataclass."""

    @property
    def signature_parameters(self):
        return tuple(name for name in super().signature_parameters if not name.startswith("_"))


def raises(member):
    """Whether its own code refuses anything."""
    if inspect.isclass(member):
        member = vars(member).get("__post_init__")
    member = getattr(member, "func", member)  # a cached property
    if not inspect.isroutine(member):
        return False
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(member)))):
        called = getattr(getattr(node, "func", None), "id", "")
        if isinstance(node, ast.Raise) or called.lstrip("_").startswith("require_"):
            return True
    return False


@pytest.mark.parametrize("name", MEMBERS)
def test_the_docstring_is_whole(name):
    member = MEMBERS[name]
    doc = get_doc_object(member)
    report = validate(name, validator_cls=lambda *_, **__: Public(doc))
    faults = [f"{code}: {text}" for code, text in report["errors"] if code not in WAIVED]
    if raises(member) and not doc["Raises"]:
        faults.append("no Raises section")
    if name in ENTRY_POINTS and not doc["Examples"]:
        faults.append("an entry point needs a doctest")
    assert faults == []


def test_each_entry_point_exists():
    assert set(ENTRY_POINTS) <= set(MEMBERS)
