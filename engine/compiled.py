"""How the engine's kernels are compiled.

Kernels never allocate, so reference counting is off: it would cost more than a small tree's arithmetic.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numba.extending

# numba's own annotations lack these options, and count an intrinsic's typing context as an argument.
njit: Any = numba.njit
intrinsic: Any = numba.extending.intrinsic

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _source_digest() -> str:
    here = Path(__file__)
    files = [here, *sorted(here.parent.glob("sampler/*.py")), *sorted(here.parent.glob("posterior/*.py"))]
    sources = (file.read_bytes() for file in files)
    return hashlib.sha256(b"".join(s for s in sources if b"engine.compiled" in s)).hexdigest()[:10]


_DIGEST = _source_digest()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point: it releases the GIL and is cached on disk."""
    # numba would not notice a change to a callee in another file, so the cache's name covers them all.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return njit(nogil=True, cache=True, **_OPTIONS)(function)
    except RuntimeError:  # nowhere writable to keep a cache
        return njit(nogil=True, **_OPTIONS)(function)


def step(function: Callable[..., Any]) -> Any:
    """Compile a function that only other kernels call. Python cannot."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Like `step`, for a function so small or so hot that a call would show in the profile."""
    return njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def summing(function: Callable[..., Any]) -> Any:
    """Like `step`, but free to reorder a sum, which vector instructions need."""
    return njit(no_cpython_wrapper=True, fastmath={"reassoc", "contract"}, **_OPTIONS)(function)
