"""What ``slowness run`` and a workbook ask of each method."""

import inspect
import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from slowness._runtime.cluster import SCHEDULER
from slowness._runtime.errors import ResultWarning
from slowness._runtime.files import write_if_changed
from slowness.io import write_result
from slowness.io.traces import record_files, table_file
from slowness.survey import Traces
from slowness.survey.gathers import shot_rows

SUMMARY = "summary.json"
_REPORT_BYTES = 4.5e8  # the command and papermill, beside the kernel


@dataclass(frozen=True, eq=False, kw_only=True)
class Job:
    """A workbook's files and parameters, read and checked.

    Each method has a subclass, whose ``load`` takes the files and the workbook's parameters,
    and whose ``headline`` puts a summary in one line.
    """

    _EXAMPLE: ClassVar[str]  # the file that is left as a template
    _PATHS: ClassVar[tuple[str, ...]] = ()  # the parameters that may name a file
    _PROGRESS: ClassVar[Mapping[str, str]] = {}  # those that name a file to resume from: defaults
    _DISTRIBUTES: ClassVar[bool] = False  # whether any of its work can go to a cluster

    load: ClassVar[Callable[..., Any]]
    _invert: ClassVar[Callable[[Any], Any]]
    _write_example: ClassVar[Callable[[Any, Path], None]]

    _files: Sequence[str] = ()
    _parameters: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def from_workbook(cls, variables: Mapping[str, Any]) -> Self:
        """Call ``load`` with the values that a workbook has set.

        Parameters
        ----------
        variables : mapping
            The workbook's ``globals()``, which hold ``files`` and each parameter by its name.

        Returns
        -------
        Job
            As ``load`` returns it.
        """
        # A reader's copy of a workbook lacks the parameters that were added since.
        names = inspect.signature(cls.load).parameters.keys() & variables.keys()
        return cls.load(**{name: variables[name] for name in names})

    def run(self, folder: str | None = None) -> Any:
        """Invert with the method's ``invert``, and save the result.

        Doubts go into the result's summary, but are not issued as Python warnings, which would
        put a path into the report.

        Parameters
        ----------
        folder : str, optional
            Where to write ``summary.json``, any ``result.nc`` and, if there were no files, the
            example. By default nothing is written.

        Returns
        -------
        object
            The method's result, such as a `slowness.crosswell.CrosswellResult`.
        """
        with warnings.catch_warnings(action="ignore", category=ResultWarning):
            result = self._invert()
        if folder:
            self._save(result, Path(folder))
        return result

    def _save(self, result: Any, folder: Path) -> None:
        summary = result.summary
        if not self._files:
            self._write_example(folder / self._EXAMPLE)
        if hasattr(result, "to_xarray"):
            sets = map(record_files, self._files or [str(folder / self._EXAMPLE)])
            named = (self._parameters[key] for key in self._PATHS)
            inputs = [member for members in dict.fromkeys(map(tuple, sets)) for member in members]
            inputs += [table_file(given) for given in named if isinstance(given, str)]
            origin = {"method": summary["method"], "parameters": self._parameters, "inputs": inputs}
            write_result(folder / "result.nc", result.to_xarray(), **origin)
        write_if_changed(folder / SUMMARY, json.dumps(summary, indent=2).encode())

    def _facts(self, rows: Mapping[str, str], heading: str = "what was read") -> pd.DataFrame:
        names = ", ".join(Path(file).name for file in self._files) or "a generated example"
        return pd.DataFrame({heading: {"input": names, **rows}})

    @classmethod
    def _check(cls, files: Sequence[str], **parameters: Any) -> list[str]:
        """Refuse bad input before a kernel starts. Returns the lines to print meanwhile."""
        return cls.load(files, **parameters)._opening()

    @staticmethod
    def _outputs(files: Sequence[str]) -> tuple[str, ...]:
        """What it writes for these files, beside the usual ones."""
        return ()

    @staticmethod
    def _discard(progress: Path) -> None:
        """Delete what a finished run had kept to resume from."""
        progress.unlink(missing_ok=True)

    def _opening(self) -> list[str]:
        return []


def survey_facts(traces: Traces) -> dict[str, str]:
    """The rows that describe prestack traces."""
    offsets = 2 * traces.half_offsets
    return {
        "survey": f"{len(traces):,} traces from {len(shot_rows(traces)):,} shots",
        "offsets": f"{offsets.min():,.0f} to {offsets.max():,.0f} m",
        "record": f"{traces.t0:g} to {traces.times[-1]:g} s, every {1e3 * traces.dt:g} ms",
    }


def cost_notice(subject: str, seconds: float, memory: float) -> str:
    """What a run will need, for its time on this machine and its kernel's bytes."""
    span = f"{seconds / 60:.0f} min" if seconds > 90 else f"{seconds:.0f} s"
    if os.environ.get(SCHEDULER):
        return f"The shots go to the cluster. Here they would need about {span}."
    return f"{subject} will need about {span} and {(memory + _REPORT_BYTES) / 1e9:.1f} GB."


def with_warnings(line: str, summary: Mapping[str, Any]) -> str:
    """A headline, followed by the summary's warnings."""
    return " ".join([line, *summary.get("warnings", ())])
