"""How the engine's kernels are compiled.

Kernels never allocate, so reference counting is off: it would cost more than a small tree's arithmetic.
"""

import logging
from collections.abc import Callable
from typing import Any

import numba
import numba.extending

# numba's own annotations lack these options.
njit: Any = numba.njit
_config: Any = numba.config

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_PART = {"no_cpython_wrapper": True, **_OPTIONS}


def intrinsic(plain: Callable[..., Any]) -> Callable[..., Any]:
    """A function written in LLVM's instructions. `plain` does the same in Python, for NUMBA_DISABLE_JIT=1."""
    return lambda written: plain if _config.DISABLE_JIT else numba.extending.intrinsic(written)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point: it releases the GIL and is cached on disk."""
    compiled = njit(nogil=True, **_OPTIONS)(function)
    try:
        from engine.compiling.kernel_cache import keep_on_disk

        return keep_on_disk(compiled)
    except (ImportError, AttributeError):  # the cache leans on numba's private names
        logging.getLogger("benefitlens").warning(
            "With numba %s, %s is compiled again at every start.", numba.__version__, function.__name__
        )
        return compiled


def step(function: Callable[..., Any]) -> Any:
    """Compile a function that only other kernels call. Python cannot."""
    return njit(**_PART)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Like `step`, for a function so small or so hot that a call would show in the profile."""
    return njit(forceinline=True, **_PART)(function)


def summing(function: Callable[..., Any]) -> Any:
    """Like `step`, but free to reorder a sum, which vector instructions need."""
    return njit(fastmath={"reassoc", "contract"}, **_PART)(function)
