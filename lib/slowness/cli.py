"""The ``slowness`` command. Heavy imports wait until a command needs them."""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from slowness import InputError, __version__
from slowness.publish import SLOW_AND_UNUSED, PageError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser() -> _Parser:
    parser = _Parser(prog="slowness", description="An executable book on seismic velocity.")
    parser.add_argument("--version", action="version", version=f"slowness {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, notebooks: bool = False) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if notebooks:
            added.add_argument(
                "-p", dest="parameters", nargs=2, action="append", default=[],
                metavar=("NAME", "VALUE"), help="set a notebook parameter; may be repeated",
            )  # fmt: skip
            added.add_argument(
                "--scheduler", metavar="ADDRESS",
                help="send shots, scans and sweeps to a Dask cluster, such as tcp://host:8786",
            )  # fmt: skip
        return added

    build = command("build", "run the book's pages and typeset the site", notebooks=True)
    build.add_argument("chapters", nargs="*", metavar="CHAPTER", help="default: all")
    build.add_argument("--scale", choices=("classroom", "published"), default="classroom")
    build.add_argument(
        "-o", dest="output", type=Path, default=Path("_build"), metavar="DIR",
        help="the site goes to DIR/html (default: _build)",
    )  # fmt: skip
    build.add_argument("--pdf", action="store_true", help="also print it, to DIR/slowness.pdf")

    lab = command("lab", "copy the notebooks to a folder and open JupyterLab there")
    lab.add_argument("folder", nargs="?", type=Path, default=Path("slowness-book"), metavar="DIR")
    lab.add_argument("--no-launch", action="store_true", help="only copy")
    lab.add_argument("--student", action="store_true", help="leave out the exercises' solutions")

    run = command("run", "apply a method's workbook to your own files", notebooks=True)
    run.add_argument("method", metavar="METHOD", help="crosswell, vsp, oco, stereo or fwi")
    run.add_argument("files", nargs="*", type=Path, metavar="FILE", help="default: an example")
    run.add_argument("-o", dest="output", type=Path, required=True, metavar="DIR")
    run.add_argument("--overwrite", action="store_true", help="replace an earlier result in DIR")

    fetch = command("fetch", "download the public data and verify its checksums")
    fetch.add_argument("--mirror", metavar="URL", help="a server that holds a copy")
    return parser


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _parser()
    arguments, rest = parser.parse_known_args(argv)
    # argparse gives up on a list of names once an option has interrupted it.
    if rest and not any(word.startswith("-") for word in rest):
        if arguments.command == "run":
            arguments.files, rest = [*arguments.files, *map(Path, rest)], []
        elif arguments.command == "build":
            arguments.chapters, rest = [*arguments.chapters, *rest], []
    if rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    return arguments


def _dispatch(arguments: argparse.Namespace) -> int:
    if arguments.command == "build":
        from slowness.publish import pdf
        from slowness.publish.site import build

        if arguments.pdf:
            pdf.find_browser()  # before the long work
        parameters = dict(arguments.parameters)
        site = build(
            arguments.output,
            arguments.chapters,
            arguments.scale,
            parameters,
            scheduler=arguments.scheduler,
        )
        print(f"The book is at {site / 'index.html'}")
        if arguments.pdf:
            pdf.write_pdf(site, arguments.output / pdf.PDF)
            print(f"The PDF is at {arguments.output / pdf.PDF}")
    elif arguments.command == "run":
        from slowness.publish.run import run

        parameters, folder = dict(arguments.parameters), arguments.output
        summary = run(
            arguments.method,
            arguments.files,
            folder,
            parameters,
            arguments.overwrite,
            arguments.scheduler,
        )
        print(f"{summary}\nThe report is at {folder / 'report.html'}")
    elif arguments.command == "lab":
        from slowness.publish.lab import copy_notebooks, launch

        copied, kept = copy_notebooks(arguments.folder, student=arguments.student)
        print(f"Copied {copied} notebooks to {arguments.folder}, and left {kept} as they were.")
        if not arguments.no_launch:
            launch(arguments.folder)
    else:
        from slowness.io import fetch

        print(*fetch(arguments.mirror), sep="\n")
    return 0


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Treat a request to terminate, as from a job scheduler, like Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 on success, 1 if a page fails, 2 for a mistake and 130 on Ctrl-C."""
    sys.modules.setdefault(SLOW_AND_UNUSED, None)  # type: ignore[arg-type]
    try:
        with _stopping_cleanly():
            return _dispatch(_parse(argv))
    except KeyboardInterrupt:
        print("slowness: interrupted", file=sys.stderr)
        return 130
    except PageError as error:
        print(f"slowness: {error}", file=sys.stderr)
        return 1
    except (InputError, OSError) as error:
        print("slowness:", *str(error).splitlines(), file=sys.stderr)
        return 2
