"""The one JIT decorator of the package."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with numba: cached on disk, and free of the GIL so that threads help.

    There is no fastmath. Kernels then round alike on every processor, which the book's
    stored numbers need, because conjugate gradients amplify a change in the last bit.
    """
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
