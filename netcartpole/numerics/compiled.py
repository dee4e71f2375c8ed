"""How kernels are compiled.

No kernel uses fast-math: vector and scalar code must round alike, or an episode would depend on its batch.
"""

import contextlib
import math
import mmap
import sys
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from netcartpole.numerics.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk where there is room to write."""
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    if not numba.config.DISABLE_JIT:
        with contextlib.suppress(RuntimeError):  # neither the install nor the user's cache folder is writable
            compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A helper for kernels. Its body is merged into theirs, since a call would stop a loop from being vectorised."""
    return cast(Function, numba.njit(function, forceinline=True, error_model="numpy"))


@intrinsic
def _fused(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fma(*arguments)

    return a(a, a, a), generate


def _exact(a: Any, b: Any, c: Any) -> Any:
    """For NUMBA_DISABLE_JIT=1, where a debugger should see the same numbers."""
    rounded = float(a) * float(b) + float(c)  # a float32's product is exact already
    if isinstance(a, np.float32) or not math.isfinite(rounded):
        return type(a)(rounded)
    return np.float64(Fraction(float(a)) * Fraction(float(b)) + Fraction(float(c)))


fma = _exact if numba.config.DISABLE_JIT else _fused  # a·b + c with one rounding, in the type of `a`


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
