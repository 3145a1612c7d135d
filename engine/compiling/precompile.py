"""Compiles models in processes of their own, side by side: within one process numba compiles in turn.

A fit that starts meanwhile waits for each kernel that it needs, and loads it.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import psutil

import engine
from engine.compiling.kernel_files import PACKAGE, folders_to_read, source_digest, writable_folder
from engine.files import write_atomically

FIRST_MODELS = ["paper", "flexible"]  # those that "auto" fits


def _marker(model: str) -> str:
    """Only a hint: where it is wrong, the fit compiles for itself."""
    numba = find_spec("numba")
    installed = int(Path(numba.origin).stat().st_mtime) if numba and numba.origin else 0
    source = source_digest(PACKAGE / "fitting.py")
    return f"{model}-{source}-{sys.implementation.cache_tag}-{installed}.compiled"


def is_compiled(model: str) -> bool:
    with suppress(OSError):
        return any((folder / _marker(model)).exists() for folder in folders_to_read())
    return False


def start(models: Iterable[str]) -> list[subprocess.Popen[bytes]]:
    """A process for each model that has not been compiled, if there is anywhere to keep its work."""
    folder, processes = writable_folder(), []
    for model in models:
        if folder is not None and not is_compiled(model):
            with suppress(OSError):
                process = subprocess.Popen(
                    [sys.executable, "-m", __name__, model, str(os.getpid())],
                    cwd=PACKAGE.parent,  # so that it is this engine which is found
                    env=os.environ | {"NUMBA_CACHE_DIR": str(folder.resolve())},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,  # the fit would meet the same failure, and report it
                )
                processes.append(process)
    return processes


def _end_with(parent: int) -> None:
    while psutil.pid_exists(parent):
        time.sleep(0.5)
    os._exit(1)


def _compile(model: str, parent: int) -> None:
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    marker = _marker(model)
    engine.warm_up([model])
    write_atomically(Path(os.environ["NUMBA_CACHE_DIR"], marker), b"", mode=0o644)


if __name__ == "__main__":
    _compile(sys.argv[1], int(sys.argv[2]))
    os._exit(0)  # freeing the compiler's objects one by one would take a second
