"""The folder in which a line keeps its finished stages, and its waveform inversion's progress."""

import hashlib
import json
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np

from slowness._runtime.errors import InputError
from slowness.survey import Traces
from slowness.workflows.options import LineOptions
from slowness.workflows.stage import STAGES, LineStage
from slowness.workflows.waveforms import CHECKPOINTS


@dataclass(frozen=True)
class Checkpoint:
    """A `folder` of stages, each marked with the `fingerprint` of the traces and the options."""

    folder: Path
    fingerprint: str

    @classmethod
    def of(cls, folder: Path, traces: Traces, options: LineOptions) -> "Checkpoint":
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, but the checkpoint of a line is a folder")
        numbers = [traces.dt, traces.t0, *astuple(options)]
        digest = hashlib.sha256(
            json.dumps([n if n is None else float(n) for n in numbers]).encode()
        )
        for array in (traces.data, *traces._ends()):
            digest.update(np.ascontiguousarray(array).data)
        return cls(folder, digest.hexdigest())

    def finished(self) -> dict[str, LineStage]:
        """The stages that it holds, up to the first that is missing."""
        stages: dict[str, LineStage] = {}
        for name in STAGES:
            if not (path := self.folder / f"{name}.nc").exists():
                break
            stages[name] = LineStage.read(path)
            if stages[name].data.attrs.get("fingerprint") != self.fingerprint:
                raise InputError(
                    f"{self.folder} is from a run with other data or options: repeat those, or "
                    "delete it"
                )
        return stages

    def add(self, stage: LineStage) -> None:
        marked = replace(stage, data=stage.data.assign_attrs(fingerprint=self.fingerprint))
        marked.write(self.folder / f"{stage.name}.nc")


def discard(folder: Path) -> None:
    """Delete a checkpoint's own files, and the folder if that empties it."""
    for name in (*CHECKPOINTS, *(f"{stage}.nc" for stage in reversed(STAGES))):
        (folder / name).unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()
