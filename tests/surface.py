"""The public surface. As a program, it rewrites public_api.txt and the table of former names."""

import inspect
from importlib import import_module
from pathlib import Path

from slowness import _compat

PUBLIC = """
slowness slowness.grid slowness.velocity slowness.survey slowness.rays slowness.inverse
slowness.crosswell slowness.crosswell.thesis slowness.models slowness.io slowness.plot
slowness.plot.crosswell slowness.plot.diagrams slowness.explore slowness.publish.workbooks
slowness.media slowness.vsp slowness.plot.vsp slowness.oco slowness.plot.oco
slowness.stereo slowness.plot.stereo slowness.waves slowness.fwi slowness.plot.fwi slowness.cluster
slowness.record slowness.processing slowness.picking slowness.plot.picking slowness.refraction
slowness.plot.refraction
slowness.migration slowness.plot.migration slowness.plot.slopes slowness.workflows
slowness.plot.line
""".split()  # noqa: SIM905
RECORDED = Path(__file__).with_name("public_api.txt")
FORMER = Path(__file__).parent.parent / "book" / "reference" / "api" / "former.md"


def members():
    """The full name and the object of each public function, class, method and property."""
    for module_name in PUBLIC:
        module = import_module(module_name)
        for name in module.__all__:
            member = getattr(module, name)
            if inspect.ismodule(member):
                continue
            yield f"{module_name}.{name}", member
            for key in vars(member) if inspect.isclass(member) else ():
                former = _compat.is_former(member, key)
                if not (key.startswith("_") or former or key in inspect.get_annotations(member)):
                    yield f"{module_name}.{name}.{key}", getattr(member, key)


def _signature(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception
        return ""
    bare = [
        p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...)
        for p in parameters
        if not p.name.startswith("_") and p.name != "self"
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def lines():
    return sorted(name + (_signature(m) if callable(m) else "") for name, m in members())


def former_names():
    """The page of former names, with its table made anew from `_compat`."""
    rows = []
    for key, table in _compat.NAMES.items():
        rows += [(key, "name", f"`{old}`", f"`{new}`") for old, new in table.items()]
    for key, table in _compat.MEMBERS.items():
        rows += [(key, "member", f"`{old}`", f"`{new}`") for old, new in table.items()]
    for key, table in _compat.FORWARDED.items():
        for old, member in table.items():
            present = member.__doc__.removeprefix("Use ").removesuffix(".").replace("``", "`")
            rows.append((key, "member", f"`{old}`", present))
    for key, table in _compat.FILES.items():
        rows += [(key, "file", f"`{old}`", f"`{'`, `'.join(new)}`") for old, new in table.items()]
    rows += [("slowness build", "-p", f"`{a}`", f"`{b}`") for a, b in _compat.PARAMETERS.items()]
    for key in ("crosswell.thesis", "io"):
        rows += [(key, "column", f"`{old}`", f"`{new}`") for old, new in _compat.COLUMNS.items()]
    rows.sort(key=lambda row: row[0])
    above, rule, _ = FORMER.read_text(encoding="utf-8").partition("|---|---|---|---|\n")
    return above + rule + "".join(f"| `{key}` | {' | '.join(row)} |\n" for key, *row in rows)


if __name__ == "__main__":
    RECORDED.write_text("\n".join(lines()) + "\n")
    FORMER.write_text(former_names(), encoding="utf-8")
