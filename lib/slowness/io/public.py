"""The public data: where it is on this computer, and how to download it."""

import csv
import os
from pathlib import Path

from slowness._errors import InputError, require_choice
from slowness._files import checksum

_REGISTRY = Path(__file__).with_name("public.csv")


def _registry() -> dict[str, dict[str, str]]:
    with _REGISTRY.open(newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


def _cache() -> Path:
    import pooch

    return Path(pooch.os_cache("slowness"))


def find(name: str) -> Path | None:
    """An intact copy of a public file, or None. Never reaches the network."""
    registry = _registry()
    require_choice("the public file", name, registry)
    given = os.environ.get("SLOWNESS_DATA")
    for folder in [Path(given), _cache()] if given else [_cache()]:
        path = folder / name
        if path.is_file() and checksum(path) == registry[name]["sha256"]:
            return path.resolve()
    return None


def public_file(name: str) -> Path:
    """The path of a public file, from ``$SLOWNESS_DATA`` or else from `fetch`'s cache.

    A copy with the wrong checksum is passed over.
    """
    path = find(name)
    if path is None:
        raise InputError(f"there is no intact copy of {name} here: run `slowness fetch`")
    return path


def fetch(mirror: str | None = None) -> list[Path]:
    """Download the public files that are missing, check them, and return all the paths.

    `mirror` is the address of a server that has them under their own names.
    """
    import pooch

    paths = []
    for name, entry in _registry().items():
        path = find(name)
        if path is None:
            url = f"{mirror.rstrip('/')}/{name}" if mirror else entry["url"]
            target = _cache() / name
            try:
                path = Path(pooch.retrieve(url, entry["sha256"], target.name, target.parent))
            except ValueError as error:
                wrong = "hash" in str(error)
                cause = "its checksum is wrong, so it was discarded" if wrong else error
                raise InputError(f"could not fetch {url}: {cause}") from None
            except OSError as error:
                raise InputError(f"could not fetch {url}: {error}") from None
        paths.append(path)
    return paths
