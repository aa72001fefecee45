"""Compilation of the stepping loops by numba."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """numba raises on a cut-off cache file or a full disk. Either should only cost a compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: _Function) -> _Function:
    """Compile at the first call, and keep the code beside the source, or else in the user's cache folder.

    Each new mix of argument types compiles again, so pass floats as floats. The kept code is renewed only when the
    function's own file changes. Sums may be reordered, to use vector instructions; NaN keeps its meaning.
    """
    dispatcher = numba.njit(fastmath={"reassoc", "contract", "nsz"}, error_model="numpy", nogil=True)(function)
    with suppress(RuntimeError):  # no folder can be written
        dispatcher._cache = _ForgivingCache(function)
    return cast(_Function, dispatcher)
