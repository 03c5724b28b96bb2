"""``make bench``: run the parts that are named, and write ``_build/bench.json``.

The default is all but the long ones in `_ON_REQUEST`. The figures of the other parts are kept.
``PEERS_PYTHON`` may name an interpreter that has just the peers of those parts, and psutil.
pytest runs none of this.
"""

import json
import os
import platform
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import builds
import chapters
import growth
import limits
import line
import marine
import marmousi
import ray_duels
import records
import refraction_duels
import startup
import wave_duels
from duel import Duel

from slowness import InputError
from slowness._runtime.files import atomic
from slowness._runtime.parallel import cores

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "_build" / "bench.json"
_PEERS = Path(os.environ.get("PEERS_PYTHON", ROOT / ".peers" / "bin" / "python"))
_KEYS = (
    "acoustic",
    "elastic",
    "gradient",
    "elastic_gradient",
    "shortest_paths",
    "tomography",
    "refraction",
)


def _race(duel: Duel) -> dict[str, Any]:
    return {"one_thread": duel.run(_PEERS, 1), "two_threads": duel.run(_PEERS, 2)}


_DUELS = wave_duels.DUELS | ray_duels.DUELS | refraction_duels.DUELS
_PARTS: dict[str, Callable[[], dict[str, Any]]] = {
    **{name: partial(_race, duel) for name, duel in _DUELS.items()},
    **{part.__name__: part.measure for part in (limits, startup, records, chapters, growth)},
}
_ON_REQUEST = {
    "marmousi": marmousi.measure,
    "marine": partial(marine.measure, _PEERS),
    "line": partial(line.measure, _PEERS),
    "classroom": builds.classroom,
    "published": builds.published,
}


def _machine() -> dict[str, Any]:
    names = ("devito", "deepwave", "ttcrpy", "pygimli")
    ask = "import importlib.metadata as m\nfor d in m.distributions(): print(d.name, d.version)"
    lines = subprocess.check_output([_PEERS, "-c", ask], text=True).lower().splitlines()
    versions = dict(map(str.split, lines))
    processor, described = platform.processor(), Path("/proc/cpuinfo")
    if described.exists() and "model name" in (text := described.read_text()):
        processor = text.partition("model name")[2].splitlines()[0].strip("\t :")
    return {
        "processor": processor,
        "cores": cores(),
        "system": platform.system(),
        "python": platform.python_version(),
        "peers": {name: versions[name] for name in names if name in versions},
    }


def main(parts: list[str]) -> None:
    known = _PARTS | _ON_REQUEST
    if unknown := [name for name in parts if name not in known]:
        sys.exit(f"there is no part {unknown[0]}: choose from {', '.join(known)}")
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    results["machine"] = _machine()
    for name in parts or _PARTS:
        try:
            results[name] = known[name]()
        except InputError as error:  # the public data are absent
            results[name] = {"skipped": str(error)}
        print(f"{name}: {json.dumps(results[name], ensure_ascii=False)}", flush=True)
        for key, threads in (("speedup", "one_thread"), ("speedup_two_threads", "two_threads")):
            raced = [duel for duel in _KEYS if threads in results.get(duel, {})]
            results[key] = {duel: results[duel][threads]["speedup"] for duel in raced}
            if "shortest_paths" in raced:  # also under the key that the file has always had
                results[key]["graph_rays"] = results[key]["shortest_paths"]
        with atomic(RESULTS) as scratch:
            scratch.write_text(json.dumps(results, indent=2))
    print("speedup:", json.dumps(results["speedup"]))


if __name__ == "__main__":
    main(sys.argv[1:])
