"""Where compiled kernels are kept, and which source they come from. None of this needs numba."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from engine.files import can_write_in

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from engine\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_NOT_COMPILED = ("data", "errors", "kernel_cache", "precompile", "caching", "memory", "parallel", "version")


def _user_folder() -> Path:
    return user_cache_path("benefitlens", appauthor=False, opinion=False) / "kernels"


def _folders() -> Iterator[Path]:
    yield Path(os.environ.get("NUMBA_CACHE_DIR") or PACKAGE / "__pycache__")
    with suppress(RuntimeError):  # an account without a home
        yield _user_folder()


def writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
        if can_write_in(folder):
            return folder
    return None


def folders_to_read() -> Iterator[Path]:
    """An administrator may have compiled the kernels in a folder that this account can only read."""
    for folder in _folders():
        yield folder
        if folder == writable_folder():
            return


@cache
def _source(file: Path) -> bytes:
    """Read once, on import, so that an edit while the program runs cannot mislabel its code."""
    return file.read_bytes()


def _imported(file: Path) -> Iterator[Path]:
    for module, names in _IMPORT.findall(_source(file)):
        home = PACKAGE.joinpath(*module.decode().split("."))
        for path in [home, *(home / name for name in re.findall(r"\w+", names.decode()))]:
            parts = set(path.relative_to(PACKAGE).parts)
            if parts and parts.isdisjoint(_NOT_COMPILED) and path.with_suffix(".py").is_file():
                yield path.with_suffix(".py")


@cache
def source_digest(file: Path) -> str:
    """Of a file and all that it imports from the engine, where its callees and constants may lie."""
    files = [file]
    for each in files:
        files += [found for found in dict.fromkeys(_imported(each)) if found not in files]
    return hashlib.sha256(b"".join(map(_source, files))).hexdigest()[:10]
