"""The ``slowness`` command. Heavy imports wait until a command needs them."""

import argparse
import signal
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from io import TextIOWrapper
from pathlib import Path
from typing import NoReturn

from slowness import InputError, __version__
from slowness.publish import SLOW_AND_UNUSED, PageError

# What an install of the library alone lacks: to read the notebooks, to run and to typeset them.
_READING = ("nbformat", "yaml", "pybtex")
_RUNNING = (*_READING, "papermill", "ipykernel", "psutil", "nbconvert")
_BUILDING = (*_RUNNING, "ipywidgets", "jupyter_book", "sphinx_exercise", "sphinx_proof", "bs4")

_FLAGS = ("-p", "-o", "-h", "--help", "--scheduler", "--scale", "--pdf", "--overwrite")
_SHIELD = "\0"  # no argument can hold it


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.replace(_SHIELD, '')} (see {self.prog} --help)")


def _parser() -> _Parser:
    parser = _Parser(prog="slowness", description="An executable book on seismic velocity.")
    parser.add_argument("--version", action="version", version=f"slowness {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, notebooks: bool = False) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if notebooks:
            text, pair = "set a notebook parameter; may be repeated", ("NAME", "VALUE")
            added.add_argument("-p", nargs=2, action="append", default=[], metavar=pair, help=text)
            text = "send shots, scans and grid searches to a Dask cluster, such as tcp://host:8786"
            added.add_argument("--scheduler", metavar="ADDRESS", help=text)
        return added

    build = command("build", "run the book's pages and typeset the site", notebooks=True)
    build.add_argument("chapters", nargs="*", metavar="CHAPTER", help="default: all")
    build.add_argument("--scale", choices=("classroom", "published"), default="classroom")
    text = "the site goes to DIR/html (default: _build)"
    build.add_argument("-o", dest="output", type=_path, default="_build", metavar="DIR", help=text)
    build.add_argument("--pdf", action="store_true", help="also print it, to DIR/slowness.pdf")

    lab = command("lab", "copy the notebooks to a folder and open JupyterLab there")
    lab.add_argument("folder", nargs="?", type=Path, default=Path("slowness-book"), metavar="DIR")
    lab.add_argument("--no-launch", action="store_true", help="only copy")
    lab.add_argument("--student", action="store_true", help="leave out the exercises' solutions")

    run = command("run", "apply a method's workbook to your own files", notebooks=True)
    text = "first-breaks, refraction, crosswell, vsp, oco, slopes, stereo, fwi, migrate or line"
    run.add_argument("method", metavar="METHOD", help=text)
    run.add_argument("files", nargs="*", type=Path, metavar="FILE", help="default: an example")
    run.add_argument("-o", dest="output", type=_path, required=True, metavar="DIR")
    run.add_argument("--overwrite", action="store_true", help="replace an earlier result in DIR")

    fetch = command("fetch", "download the public data and verify its checksums")
    fetch.add_argument("--mirror", metavar="URL", help="a server that holds a copy")
    return parser


def _shielded(argv: Sequence[str]) -> list[str]:
    """Keep argparse from taking a value that starts with a minus, as in -15,485, for a flag."""
    words = list(argv)
    for k, word in enumerate(argv):
        place = k + {"-p": 2, "-o": 1}.get(word, len(argv))
        if place < len(argv) and argv[place].startswith("-") and argv[place] not in _FLAGS:
            words[place] = _SHIELD + argv[place]
    return words


def _path(text: str) -> Path:
    return Path(text.removeprefix(_SHIELD))


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    arguments, rest = parser.parse_known_args(_shielded(sys.argv[1:] if argv is None else argv))
    if hasattr(arguments, "p"):
        arguments.p = [(name, text.removeprefix(_SHIELD)) for name, text in arguments.p]
    # argparse gives up on a list of names once an option has interrupted it.
    if rest and not any(word.startswith("-") for word in rest):
        if arguments.command == "run":
            arguments.files, rest = [*arguments.files, *map(Path, rest)], []
        elif arguments.command == "build":
            arguments.chapters, rest = [*arguments.chapters, *rest], []
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return arguments


def _require(command: str, *modules: str) -> None:
    """Before any work, since other processes load most of them."""
    if missing := ", ".join(module for module in modules if find_spec(module) is None):
        raise InputError(f"{command} needs the full install (no {missing}): pip install slowness")


def _dispatch(args: argparse.Namespace) -> None:
    if args.command == "build":
        _require("build", *_BUILDING, *(["playwright"] if args.pdf else []))
        from slowness.publish import pdf
        from slowness.publish.site import build

        if args.pdf:
            pdf.find_browser()  # before the long work
        site = build(args.output, args.chapters, args.scale, dict(args.p), scheduler=args.scheduler)
        print(f"The book is at {site / 'index.html'}")
        if args.pdf:
            pdf.write_pdf(site, args.output / pdf.PDF)
            print(f"The PDF is at {args.output / pdf.PDF}")
    elif args.command == "run":
        _require("run", *_RUNNING)
        from slowness.publish.run import run

        folder = args.output
        line = run(args.method, args.files, folder, dict(args.p), args.overwrite, args.scheduler)
        print(f"{line}\nThe report is at {folder / 'report.html'}")
    elif args.command == "lab":
        _require("lab", *_READING, *([] if args.no_launch else ["jupyterlab"]))
        from slowness.publish.lab import copy_notebooks, launch

        copied, kept = copy_notebooks(args.folder, student=args.student)
        print(f"Copied {copied} notebooks to {args.folder}, and left {kept} as they were.")
        if not args.no_launch:
            launch(args.folder)
    else:
        from slowness.io import fetch

        print(*fetch(args.mirror), sep="\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 on success, 1 if a page fails, 2 for a mistake and 130 on Ctrl-C."""
    sys.modules.setdefault(SLOW_AND_UNUSED, None)  # type: ignore[arg-type]
    for stream in (sys.stdout, sys.stderr):  # a terminal may lack the letters of a file's name
        if isinstance(stream, TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with ExitStack() as stack:
            # A request to terminate, as from a job scheduler, is treated like Ctrl-C.
            with suppress(ValueError):  # this is not the main thread
                earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
                stack.callback(signal.signal, signal.SIGTERM, earlier)
            _dispatch(_parse(argv))
        return 0
    except KeyboardInterrupt:
        print("slowness: interrupted", file=sys.stderr)
        return 130
    except PageError as error:
        print(f"slowness: {error}", file=sys.stderr)
        return 1
    except (InputError, OSError) as error:
        print("slowness:", *str(error).splitlines(), file=sys.stderr)
        return 2
