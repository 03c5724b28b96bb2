"""``make bench-page``: put the figures of ``_build/bench.json`` on the benchmarks page.

A line such as ``<!-- peers -->`` names the table that follows it. The prose is left alone.
"""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import ray_duels
import wave_duels

from slowness._runtime.files import write_if_changed
from slowness.plot.curves import log_axis
from slowness.plot.style import figure, png, styled

_ROOT = Path(__file__).resolve().parents[2]
_PAGE = _ROOT / "book" / "reference" / "benchmarks.md"
Results = dict[str, Any]
Rows = Iterator[Iterable[object]]

_DUELS = [*wave_duels.DUELS, *ray_duels.DUELS]
_JOBS = {
    "crosswell": {
        "straight_rays_s": "Model 2, 141 × 140 rays with paths and matrix: straight",
        "bent_rays_s": "the same by two-point shooting",
        "graph_rays_s": "the same by shortest paths, 12 nodes an edge",
        "longest_run_s": "the longest run of Vieira's table 5.7: 8 iterations, 20 λ, 3,526 steps",
    },
    "vsp": {
        "rays_s": "456 two-point qP rays in the triclinic layer",
        "rays_and_100_linear_s": "those, and 100 noisy linear fits",
        "rays_and_100_eiv_s": "those, and 100 errors-in-variables fits",
        "rays_and_100_nonlinear_s": "those, and 100 nonlinear fits",
    },
    "oco": {
        "cube_s": "offset continuation: the 101 × 200 × 200 cube against three sections",
        "search_s": "the refined search in its place",
    },
    "stereo": {
        "nine_inversions_s": "stereotomography: the nine inversions",
        "iteration_10000_s": "one iteration on 10,000 events and 30 × 20 nodes",
    },
}


def _time(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if seconds < 100:
        return f"{seconds:#.2g}".removesuffix(".") + " s"
    return f"{minutes} min {rest} s" if rest else f"{minutes} min"


def _memory(megabytes: float) -> str:
    return f"{megabytes / 1000:.2f} GB"


def _peers(results: Results) -> Rows:
    yield "job", "faster peer", "theirs", "ours", "ratio", "range", "two threads"
    for name in (name for name in _DUELS if "one_thread" in results.get(name, {})):
        one, two = results[name]["one_thread"], results[name]["two_threads"]
        peer, (low, high) = one["fastest_peer"], one["range"]
        times = (_time(one["sides"][side]["seconds"]) for side in (peer, "slowness"))
        ratios = f"**{one['speedup']:.1f}**", f"{low:.1f}–{high:.1f}", f"{two['speedup']:.1f}"
        yield f"`{name}`", peer, *times, *ratios


def _gradient(results: Results) -> Rows:
    yield "gradient by", "time", "memory for the job", "whole process", "differs from ours"
    for name, side in results["gradient"]["one_thread"]["sides"].items():
        memory = f"{side['peak_mb'] - side['idle_mb']} MB", f"{side['peak_mb']} MB"
        gap = f"{side['agreement']['difference']:.2%}" if "agreement" in side else ""
        yield name.capitalize(), _time(side["seconds"]), *memory, gap


def _refraction(results: Results) -> Rows:
    yield "line", "program", "rms misfit (ms)", "χ² a pick", "time", "÷ ours", "two threads"
    for line, name in (("PyRefra", "refraction"), ("Refrapy", "refraction_refrapy")):
        one, two = (results[name][threads]["sides"] for threads in ("one_thread", "two_threads"))
        for program, side in one.items():
            ours = program == "slowness"
            fit = one[results[name]["one_thread"]["fastest_peer"] if ours else program]["agreement"]
            whose = "our" if ours else "their"
            misfits = f"{1e3 * fit[f'{whose}_rms_s']:.2f}", f"{fit[f'{whose}_chi_squared']:.2f}"
            ratios = (of[program]["seconds"] / of["slowness"]["seconds"] for of in (one, two))
            shown = ("", "") if ours else (f"{ratio:.1f}" for ratio in ratios)
            labels = (line, "Slowness") if ours else ("", program)
            yield *labels, *misfits, _time(side["seconds"]), *shown


def _records(results: Results) -> Rows:
    yield "command", "time", "peak memory"
    for method, run in results["records"].items():
        yield f"`slowness run {method}`", _time(run["seconds"]), _memory(run["peak_mb"])


def _limits(results: Results) -> Rows:
    limits = results["limits"]
    yield (
        "stencil",
        "million updates/s",
        "operations, bytes",
        f"of {limits['billion_operations_s']:.0f} billion operations/s",
        "of the cache's bandwidth",
        f"of memory's {limits['memory_gb_s']:.0f} GB/s",
    )
    for name, rate in limits["stencils"].items():
        yield (
            name,
            f"{rate['million_updates_s']:,}",
            f"{rate['operations']}, {rate['bytes']}",
            f"{rate['of_arithmetic']:.0%}",
            f"{rate['of_cache']:.0%} of {rate['cache_gb_s']:.0f} GB/s",
            f"{rate['of_memory']:.0%}",
        )


def _startup(results: Results) -> Rows:
    times = results["startup"]
    yield "command", "time"
    yield "`slowness --help`", _time(times["help_s"])
    yield "a second `slowness run crosswell` on the Arrenæs picks", _time(times["second_run_s"])


def _chapters(results: Results) -> Rows:
    yield "job", "time", "peak memory"
    for chapter, jobs in _JOBS.items():
        measured = results["chapters"][chapter]
        for k, (key, job) in enumerate(jobs.items()):
            yield job, _time(measured[key]), "" if k else _memory(measured["peak_mb"])


def _growth(results: Results) -> Rows:
    yield "chapter", "job, and its published size", "at that size", "at ten times"
    for chapter, line in results["growth"].items():
        ends = (f"{_time(line['seconds'][k])}, {_memory(line['peak_mb'][k])}" for k in (0, -1))
        yield chapter, line["job"], *ends


def _marmousi(results: Results) -> Rows:
    yield "band (Hz)", "gradients", "misfit before", "misfit after", "error (%)"
    yield "start", "", "", "", f"{results['marmousi']['start_error']:.1f}"
    for band in results["marmousi"]["bands"]:
        misfits = (f"{100 * band[f'misfit_{when}']:.2f}" for when in ("before", "after"))
        yield f"{band['band']:g}", band["gradients"], *misfits, f"{band['error']:.1f}"


def _marmousi_time(results: Results) -> Rows:
    run = results["marmousi"]
    yield "making the data", "inverting them", "peak memory"
    yield _time(run["data_s"]), _time(run["inversion_s"]), _memory(run["peak_mb"])


def _marine(results: Results) -> Rows:
    yield "gathers by", "water (m)", "start", "its error (%)", "result's (%)", "removed"
    for run in results["marine"]["runs"]:
        before, after = run["start_error"], run["error"]
        figures = f"{before:.1f}", f"{after:.1f}", f"**{1 - after / before:.0%}**"
        yield run["gathers"], f"{run['water']:.0f}", run["start"], *figures


def _line(results: Results) -> Rows:
    runs = results["line"]["runs"]
    yield "", *(f"{run['earth']}: {what}" for run in runs for what in ("error (%)", "time"))
    for name in runs[0]["stages"]:
        row = [name.replace("_", " ")]
        for stage in (run["stages"][name] for run in runs):
            row += [f"{stage['error']:.1f}" if "error" in stage else "", _time(stage["seconds"])]
        yield tuple(row)
    yield "whole command", *(cell for run in runs for cell in ("", _time(run["seconds"])))
    yield "peak memory", *(cell for run in runs for cell in ("", _memory(run["peak_mb"])))
    yield "smoothed true model", *(c for run in runs for c in (f"{run['smoothed_error']:.1f}", ""))
    gains = (1 - run["stages"]["fwi"]["error"] / run["smoothed_error"] for run in runs)
    yield "result below that by", *(cell for gain in gains for cell in (f"**{gain:.0%}**", ""))


def _builds(results: Results) -> Rows:
    classroom, published = dict(results["classroom"]), results["published"]
    builds = {
        "`slowness build --scale published`": published,
        "`slowness build`": classroom.pop("whole"),
        "that again, with nothing changed": classroom.pop("again"),
        "and then with `--pdf`": classroom.pop("pdf"),
    } | {f"`slowness build {chapter}`": build for chapter, build in classroom.items()}
    yield "command", "time", "peak memory"
    for command, build in builds.items():
        yield command, _time(build["seconds"]), _memory(build["peak_mb"])


def _longest_pages(results: Results) -> Rows:
    pages = results["published"]["pages"]
    yield "longest pages at the published scale", "time"
    for page in sorted(pages, key=pages.get, reverse=True)[:4]:
        yield f"{{doc}}`/{page}`", _time(pages[page])


_TABLES = {
    "peers": _peers,
    "gradient": _gradient,
    "refraction": _refraction,
    "records": _records,
    "limits": _limits,
    "startup": _startup,
    "chapters": _chapters,
    "growth": _growth,
    "builds": _builds,
    "pages": _longest_pages,
    "marmousi": _marmousi,
    "marine": _marine,
    "line": _line,
    "marmousi_time": _marmousi_time,
}


def _markdown(rows: Rows) -> str:
    head, *body = (f"| {' | '.join(map(str, row))} |\n" for row in rows)
    table = "".join([head, "|---" * (head.count("|") - 1) + "|\n", *body])
    return re.sub(r"(?<=\d) (?=(s|min|[MG]B)\b)", "\N{NO-BREAK SPACE}", table)


def _merged(old: str, new: str) -> str:
    """The rows of `new`, and those of `old` whose first cell it lacks."""
    rows = {row.split("|")[1]: row for row in (old + new).splitlines(keepends=True)}
    return "".join(rows.values())


@styled
def _picture(growth: Results) -> bytes:
    drawing, axes = figure(1, 2, height=3.2)
    labels = {"seconds": "time (s)", "peak_mb": "peak memory (MB)"}
    for panel, (key, label) in zip(axes.flat, labels.items(), strict=True):
        for (chapter, line), marker in zip(growth.items(), "os^vD", strict=True):
            panel.loglog(line["factors"], line[key], marker=marker, markersize=4, label=chapter)
        panel.set(xlabel="size ÷ published size", ylabel=label)
        log_axis(panel.yaxis)
        log_axis(panel.xaxis)
        panel.set_xticks(line["factors"])
    drawing.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return png(drawing)


def main() -> None:
    """A table whose part has not been run stays as it is, and so does the row of a duel."""
    results = json.loads((_ROOT / "_build" / "bench.json").read_text())

    def renewed(found: re.Match[str]) -> str:
        try:
            table = _markdown(_TABLES[found[1]](results))
        except (KeyError, TypeError):
            print(f"no new figures for the table of {found[1]}")
            return found[0]
        table = _merged(found[2], table) if found[1] == "peers" else table
        return f"<!-- {found[1]} -->\n\n{table}"

    text = re.sub(r"<!-- (\w+) -->\n\n((?:\|.*\n)+)", renewed, _PAGE.read_text(encoding="utf-8"))
    write_if_changed(_PAGE, text.encode())
    if "growth" in results:
        write_if_changed(_PAGE.with_name("growth.png"), _picture(results["growth"]))


if __name__ == "__main__":
    main()
