"""Splitting work over threads, or over a caller's executor."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import cache, partial
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_task = threading.local()


def cores() -> int:
    """Threads to use: ``$SLOWNESS_THREADS``, else the cores open to this process."""
    asked = os.environ.get("SLOWNESS_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def progress(label: str | None, total: int) -> Any:
    """A bar that appears only for slow work, and never from inside a task."""
    from tqdm import tqdm

    hidden = label is None or _inside_task() or os.environ.get("SLOWNESS_PROGRESS") == "0"
    return tqdm(desc=label, total=total, delay=2.0, leave=False, disable=hidden)


def spread(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    executor: Executor | None = None,
    label: str | None = None,
) -> list[Result]:
    """Map `function` over `items`, in order.

    Only the outermost call uses threads; calls from inside its tasks run in turn, with
    a `checkpoint` before each item.
    """
    work = list(items)
    with ExitStack() as stack:
        bar = stack.enter_context(progress(label, len(work)))
        if executor is None and (_inside_task() or len(work) < 2 or cores() == 1):
            results = map(partial(_unless_abandoned, function), work)
        else:
            if executor is None:
                stack.enter_context(_blas().limit(limits=1, user_api="blas"))
                abandoned = threading.Event()
                executor = stack.enter_context(
                    ThreadPoolExecutor(cores(), initializer=_enlist, initargs=(abandoned,))
                )
                stack.callback(abandoned.set)
            futures = [executor.submit(_unless_abandoned, function, item) for item in work]
            stack.callback(lambda: [future.cancel() for future in futures])
            results = map(lambda future: future.result(), futures)
        done = []
        for result in results:
            done.append(result)
            bar.update()
        return done


def _enlist(abandoned: threading.Event) -> None:
    _task.abandoned = abandoned


def _inside_task() -> bool:
    return hasattr(_task, "abandoned")


def checkpoint() -> None:
    """End a task here if its caller has failed or was interrupted."""
    if _inside_task() and _task.abandoned.is_set():
        raise CancelledError


def _unless_abandoned(function: Callable[[Item], Result], item: Item) -> Result:
    checkpoint()
    return function(item)


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
