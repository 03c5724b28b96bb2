"""``slowness build``: run the pages, then typeset them with jupyter-book."""

import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import nbformat

from slowness import _compat
from slowness._runtime.errors import InputError, require_choice
from slowness._runtime.files import write_if_changed
from slowness._runtime.parallel import spread
from slowness.publish import PageError, copies, labels, pictures, record_page
from slowness.publish.book import Book, Notebook, Page, defaults, missing_data
from slowness.publish.cache import PageCache
from slowness.publish.execute import run_process, tool
from slowness.publish.parameters import parse
from slowness.publish.scheduler import using

WORK = ".slowness"  # inside the output folder
_LOCAL_CHAPTERS = ("primer", "stereo")  # they have no shots, scans or searches for a cluster
_LANGUAGES = ("ca", "da", "de", "es", "fr", "hi", "it", "nb", "nn", "sv")
# No page asks for the themes' source maps, MathJax's other bundles or other languages.
_UNUSED: tuple[str, ...] = (
    "_sources",
    "*.map",
    "mml-*.js",
    "tex-mml-*.js",
    "tex-svg*.js",
    "tex-chtml-full*.js",
)
_UNUSED += ("locales", *(f"{language}.json" for language in _LANGUAGES))
# Nor for these, in _static. tex-chtml.js holds its own copy of MathJax's parts, all mathematics
# is TeX, and a browser takes the WOFF2 form of a font. What MathJax's menu can load stays.
_UNUSED_STATIC = (
    *(f"mathjax/{part}.js" for part in ("core", "latest", "loader", "node-main", "startup")),
    *(f"mathjax/input/{part}.js" for part in ("asciimath", "tex", "tex-base", "tex-full")),
    "mathjax/adaptors/*.js",
    "mathjax/input/mml/extensions/mml3.*",
    "mathjax/output/chtml.js",
    "mathjax/output/chtml/fonts/tex.js",
    "mathjax/ui/menu.js",
    "vendor/fontawesome/webfonts/*.ttf",
)


def build(
    output: Path,
    chapters: Sequence[str] = (),
    scale: str = "classroom",
    parameters: Mapping[str, str] | None = None,
    book: Book | None = None,
    scheduler: str | None = None,
) -> Path:
    """Build `chapters`, or all, and return the site's folder. A failure leaves the old site.

    A page of another chapter is included if it is up to date, and else becomes a notice.
    """
    book = book or Book.installed()
    chosen, site, work = book.pages(chapters), output / "html", output.resolve() / WORK
    by_page = _parameters_by_page(book, chosen, scale, parameters or {})
    if site.exists() and any(site.iterdir()) and not (site / ".buildinfo").is_file():
        raise InputError(f"{site} holds files that are not a built book: choose another -o")
    cache = PageCache(work / scale)

    def prepare(page: Page) -> Notebook:
        if missing := missing_data(page.read(), "data"):
            print(f"{page.name}: left out until `slowness fetch` brings its data", flush=True)
            needs = f"This page needs the public file `{missing[0]}`. Run **slowness fetch**"
            return _notice(page, f"{needs}, and build the book again.")
        if page in chosen:
            if missing_data(page.read(), "optional_data"):
                print(f"{page.name}: on a built-in model until `slowness fetch` brings its data")
            return cache.executed(page, by_page[page.name])
        absent = f"This page was not built. Run **slowness build {page.chapter}**."
        return cache.stored(page, by_page[page.name]) or _notice(page, absent)

    # The long runs are on a chapter's last pages, so those go first.
    pages = book.pages()[::-1]
    distributes = any(page.chapter not in _LOCAL_CHAPTERS for page in chosen)
    with using(scheduler, "This part of the book", distributes):
        work.mkdir(parents=True, exist_ok=True)
        notebooks = dict(zip((page.name for page in pages), spread(prepare, pages), strict=True))
    listed = record_page.entries(book, notebooks)
    beside = copies.for_site(book, notebooks)
    for frames in spread(lambda name: pictures.take_frames(name, notebooks[name]), notebooks):
        beside |= frames
    made = record_page.files(listed) | pictures.for_landing_page(book, notebooks)
    _stage(book, notebooks, made, work / "source")
    _typeset(book, work)
    _replace(site, work / "_build" / "html", beside, work)
    write_if_changed(output / "record.csv", record_page.as_csv(listed).encode())
    for line in record_page.disagreements(listed):
        print(f"record: {line}", flush=True)
    return site


def _parameters_by_page(
    book: Book, chosen: list[Page], scale: str, given: Mapping[str, str]
) -> dict[str, dict[str, Any]]:
    """Each page's parameters: those of the scale, then the given ones that it declares."""
    require_choice("scale", scale, ("classroom", "published"))
    scaled = book.published_scale() if scale == "published" else {}
    by_page = {page.name: dict(scaled.get(page.name, {})) for page in book.pages()}
    declared = {page.name: defaults(page.read()) for page in chosen}
    for key, text in given.items():
        name = _compat.PARAMETERS.get(key, key)
        require_choice("a parameter", name, sorted(set().union(*declared.values())))
        for page, own in declared.items():
            if name in own:
                by_page[page][name] = parse(name, text, own[name])
    return by_page


def _notice(page: Page, text: str) -> Notebook:
    """The page's title, and `text` in place of its body."""
    title = page.read().cells[0].source.partition("\n")[0]
    cell = nbformat.v4.new_markdown_cell(f"{title}\n\n```{{note}}\n{text}\n```", id="notice")
    return nbformat.v4.new_notebook(cells=[cell])


def _stage(
    book: Book, notebooks: dict[str, Notebook], made: dict[Path, bytes], source: Path
) -> None:
    """Make `source` the book with executed pages and `made` files, touching only what differs."""
    files = made | {
        path.relative_to(book.folder): path.read_bytes()
        for path in book.folder.rglob("*")
        if path.is_file() and path.suffix != ".ipynb"
    }
    redirect = labels.redirect(book, notebooks)
    for name, notebook in notebooks.items():
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = redirect(cell.source)
            elif options := cell.metadata.get("mystnb", {}).get("figure"):
                options["caption"] = redirect(options["caption"])
        files[Path(f"{name}.ipynb")] = nbformat.writes(notebook).encode()
    files |= {p: redirect(text.decode()).encode() for p, text in files.items() if p.suffix == ".md"}
    for path in list(source.rglob("*")):
        if path.is_file() and path.relative_to(source) not in files:
            path.unlink()
    for path, content in files.items():
        write_if_changed(source / path, content)


def _typeset(book: Book, work: Path) -> None:
    command = [*tool("jupyter_book.cli.main", "main"), "build"]
    command += ["source", "--config", str(book.root / "_config.yml"), "--path-output", "."]
    status, log = run_process([*command, "-W", "--keep-going", "-q"], work)
    if status != 0:
        # Sphinx warns of a file only when it reads it, so the next build must read them all.
        shutil.rmtree(work / "_build", ignore_errors=True)
        lines = re.sub(r"\x1b\[[0-9;]*m", "", log).splitlines()
        faults = [line for line in lines if re.search("WARNING|ERROR|CRITICAL", line)]
        raise PageError("\n".join(["jupyter-book failed:", *(faults or lines[-20:])]))


def _replace(site: Path, built: Path, beside: dict[Path, bytes], work: Path) -> None:
    """Make `site` what Sphinx has `built`, with the files `beside` it."""
    fresh, old = work / "fresh", work / "old"
    for leftover in (fresh, old):
        shutil.rmtree(leftover, ignore_errors=True)
    shutil.copytree(built, fresh, ignore=shutil.ignore_patterns(*_UNUSED))
    for path in [path for unused in _UNUSED_STATIC for path in fresh.glob(f"_static/{unused}")]:
        path.unlink()
    pictures.share_with_landing_page(fresh)
    pictures.shrink_figures(fresh)
    for path, content in beside.items():
        write_if_changed(fresh / path, content)
    if site.exists():
        shutil.move(site, old)
    shutil.move(fresh, site)
    shutil.rmtree(old, ignore_errors=True)
