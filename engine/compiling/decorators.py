"""How the engine's kernels are compiled.

Kernels never allocate, so reference counting is off: it would cost more than a small tree's arithmetic.
"""

from collections.abc import Callable
from typing import Any

import numba
import numba.extending

from engine.compiling.kernel_cache import keep_on_disk
from engine.compiling.linking import KernelCompiler, PartCompiler

# numba's own annotations lack these options, and count an intrinsic's typing context as an argument.
njit: Any = numba.njit
intrinsic: Any = numba.extending.intrinsic

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_PART = {"no_cpython_wrapper": True, "pipeline_class": PartCompiler, **_OPTIONS}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point: it releases the GIL and is cached on disk."""
    return keep_on_disk(njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS)(function))


def step(function: Callable[..., Any]) -> Any:
    """Compile a function that only other kernels call. Python cannot."""
    return njit(**_PART)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Like `step`, for a function so small or so hot that a call would show in the profile."""
    return njit(forceinline=True, **_PART)(function)


def summing(function: Callable[..., Any]) -> Any:
    """Like `step`, but free to reorder a sum, which vector instructions need."""
    return njit(fastmath={"reassoc", "contract"}, **_PART)(function)
