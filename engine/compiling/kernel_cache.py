"""Compiled kernels on disk. A damaged file or a full disk costs a compilation, and is never an error.

This stands in for numba's own cache, which misses a change to a callee in another file, trusts whatever it
reads, and on Windows probes a forbidden folder for hours. An entry is machine code (.nbc) and its checksum
(.nbi), named for everything that it depends on.
"""

import gc
import hashlib
import logging
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize, sigutils
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from engine.compiling.kernel_files import folders_to_read, source_digest, writable_folder
from engine.errors import InputError
from engine.files import write_atomically

LONGEST_WAIT_SECONDS = 180  # for another process that is compiling the same kernel
OUTDATED_KEPT_SECONDS = 30 * 24 * 3600  # another installation may share the folder

_config: Any = numba.config  # its names are made at run time
log = logging.getLogger("benefitlens.compiling")


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).hexdigest().encode()


class _Entries(NullCache):
    """One kernel's, behind the interface that numba's dispatcher calls."""

    def __init__(self, dispatcher: Any) -> None:
        function, self._context = dispatcher.py_func, dispatcher.targetctx
        self._kernel = f"{function.__module__.removeprefix('engine.')}.{function.__name__}"
        self._digest = source_digest(Path(function.__code__.co_filename))

    def _name(self, signature: Any) -> str:
        arguments = [str(kind) for kind in sigutils.normalize_signature(signature)[0]]
        options = [_config.OPT, _config.BOUNDSCHECK, self._context.codegen().magic_tuple()]
        tools = [sys.implementation.cache_tag, numba.__version__, llvmlite.__version__]
        variant = _checksum(repr([arguments, options, tools]).encode())[:12].decode()
        return f"{self._kernel}-{self._digest}-{variant}"

    def _read(self, signature: Any) -> bytes | None:
        """Only what is whole: damaged machine code would crash the process, or give wrong numbers."""
        name = self._name(signature)
        for folder in folders_to_read():
            with suppress(OSError):
                content = (folder / f"{name}.nbc").read_bytes()
                if _checksum(content) == (folder / f"{name}.nbi").read_bytes():
                    return content
        return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (content := self._read(signature)) is not None:
            with suppress(Exception):  # whatever is wrong with it, compiling mends it
                rtsys.initialize(context)  # loading needs this much of numba, and none of its compiler
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        folder, name = writable_folder(), self._name(signature)
        if folder is None or compiled.library.has_dynamic_globals:
            return
        try:
            content = serialize.dumps(compiled._reduce())
        except AttributeError:  # another numba's: every start then compiles
            return
        with suppress(InputError, OSError):
            for file in folder.glob(f"{self._kernel}-*"):
                if (
                    self._digest not in file.name
                    and time.time() - file.stat().st_mtime > OUTDATED_KEPT_SECONDS
                ):
                    file.unlink()
        with suppress(InputError):
            write_atomically(folder / f"{name}.nbc", content, mode=0o644)
            write_atomically(folder / f"{name}.nbi", _checksum(content), mode=0o644)

    @contextmanager
    def turn_to_compile(self, signature: Any) -> Iterator[None]:
        """Waits while another process compiles this kernel, whose work can then be loaded."""
        with ExitStack() as held:
            if self._read(signature) is None:
                from filelock import FileLock  # slow to import, and needed once

                log.info("Compiling the model for this computer. It takes up to half a minute, once.")
                folder = writable_folder()
                # Within another kernel's compilation, waiting could block the thread that we wait for.
                if folder is not None and not global_compiler_lock.is_locked():
                    lock = FileLock(folder / f"{self._name(signature)}.lock")
                    with suppress(OSError, NotImplementedError):  # out of time, or a drive without locks
                        held.enter_context(lock.acquire(LONGEST_WAIT_SECONDS))
                if gc.isenabled():  # the compiler makes millions of objects, and hardly any garbage
                    gc.disable()
                    held.callback(gc.enable)
            yield


def keep_on_disk(dispatcher: Any) -> Any:
    if _config.DISABLE_JIT:
        return dispatcher
    entries = dispatcher._cache = _Entries(dispatcher)
    compile_now: Callable[[Any], Any] = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        with entries.turn_to_compile(signature):
            return compile_now(signature)

    dispatcher.compile = compile_in_turn
    return dispatcher
