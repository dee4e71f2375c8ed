"""How kernels are compiled.

No kernel uses fast-math: vector and scalar code must round alike, or an episode would depend on its batch.
"""

import mmap
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk where there is room to write."""
    try:
        compiled = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        compiled = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper for kernels. Its body is merged into theirs, since a call would stop a loop from being vectorised."""
    return cast(Function, numba.njit(function, forceinline=True, error_model="numpy"))


@intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c with one rounding, in the type of `a`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return a(a, a, a), generate


class _CompilingNotice(event.Listener):
    """Explains the pause of a first run, once. Kernels that come from the cache do not trigger it."""

    said = mmap.mmap(-1, 1)  # shared with forked workers

    def on_start(self, compilation: Any) -> None:
        if not self.said[0] and compilation.data["dispatcher"].py_func.__module__.startswith("netcartpole."):
            self.said[0] = 1
            print(
                "netcartpole: compiling kernels; this takes some seconds, and is cached for later runs.",
                file=sys.stderr,
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompilingNotice())
