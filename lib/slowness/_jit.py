"""The JIT decorators of the package."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile with numba: cached on disk, and free of the GIL so that threads help.

    There is no fastmath. Kernels then round alike on every processor, which the book's
    stored numbers need, because conjugate gradients amplify a change in the last bit.
    """
    return cast(Function, numba.njit(**_OPTIONS)(function))


def vector_kernel(function: Function) -> Function:
    """A `kernel` that may reorder and fuse its sums, so that they run in vector registers.

    Its last bits depend on the processor. NaN keeps its meaning.
    """
    return cast(Function, numba.njit(fastmath={"reassoc", "contract"}, **_OPTIONS)(function))


def bare_kernel(function: Function) -> Function:
    """A `kernel` that makes no arrays, and so need not count references to them in its loops."""
    return cast(Function, numba.njit(_nrt=False, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A `bare_kernel` that is always compiled into its callers, where constant arguments fold."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False, **_OPTIONS)(function))
