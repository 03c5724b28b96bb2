"""``slowness run line``, given only the highest frequency, on another program's gathers."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import marine
from builds import watched
from measure import rounded

from slowness import io, models
from slowness.workflows.stage import STAGES, LineStage

# The public file of each earth, and the water that is added to it in m.
_EARTHS = {"Marmousi": ("marmousi_vti/marmvz.bin", 0), "faulted reservoir": (None, 200)}


def _run(name: str, peers: Path, folder: Path) -> dict[str, Any]:
    file, water = _EARTHS[name]
    true = models.under_sea(models.marmousi_model(file and io.public_file(file)), water)
    shots, out = folder / "shots.sgy", folder / "out"
    io.write_traces(shots, marine.gathers(true, "Deepwave", peers, folder, n_shots=60))
    command = ["run", "line", str(shots), "-o", str(out), "-p", "max_frequency", "10"]
    seconds, peak, _ = watched(command)
    stages = {}
    for stage in (LineStage.read(out / f"{name}.nc") for name in STAGES):
        stages[stage.name] = {"seconds": rounded(stage.summary["seconds"])}
        if stage.model is not None and stage.name != "migration":
            stages[stage.name]["error"] = marine.error(stage.model, true)
    smoothed = replace(true, velocity=marine.STARTS["Gaussian"](true.velocity))
    return {
        "earth": name,
        "seconds": rounded(seconds),
        "peak_mb": peak,
        "stages": stages,
        "smoothed_error": marine.error(smoothed, true),
        "warnings": json.loads((out / "summary.json").read_text())["warnings"],
    }


def measure(peers: Path) -> dict[str, Any]:
    runs = []
    for name in _EARTHS:
        with tempfile.TemporaryDirectory() as folder:
            runs.append(_run(name, peers, Path(folder)))

    return {"runs": runs}
