"""How soon the command answers."""

import subprocess
import sys
import tempfile
from typing import Any

from measure import seconds

from slowness.io.public import find


def _slowness(*arguments: str) -> None:
    subprocess.run([sys.executable, "-m", "slowness", *arguments], check=True, capture_output=True)


def measure() -> dict[str, Any]:
    """Seconds for ``--help``, and for a second ``run crosswell`` on the Arrenæs picks.

    Without the picks the second is None, and ``skipped`` says why.
    """
    _slowness("--help")
    times = {"help_s": seconds(lambda: _slowness("--help"), 9), "second_run_s": None}
    if (picks := find("arrenaes/AM13_data.eas")) is None:
        return times | {"skipped": "the Arrenæs picks are absent: run `slowness fetch`"}
    with tempfile.TemporaryDirectory() as folder:
        run = ["run", "crosswell", str(picks), "-o", folder, "--overwrite"]
        run += ["-p", "time_unit", "ns", "-p", "columns", "sx,sz,rx,rz,t,error"]
        _slowness(*run)  # compiles whatever the cache lacks
        return times | {"second_run_s": seconds(lambda: _slowness(*run), 1)}
