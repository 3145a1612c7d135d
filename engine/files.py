"""Writing files whole or not at all, on any system.

`tempfile` is not used: on Windows it retries for hours in a folder that may not be written (CPython issue
66305), and `os.access` calls such a folder writable.
"""

import glob
import os
import secrets
import time
from contextlib import suppress
from pathlib import Path

import psutil

from engine.errors import InputError

PARTIAL = ".partial"
# Windows refuses to replace an open file, and a virus scanner holds each new one for a moment.
_WAITS_TO_REPLACE = (0.02, 0.05, 0.1, 0.3, 0.5)
_NEW_FILE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)


def _partial_stem(target: Path) -> str:
    return target.name[:48]  # with the rest, within every system's limit on a name


def _partial_for(target: Path) -> Path:
    """Not hidden: if a kill leaves it behind, its owner should see it beside the file that it was to be."""
    return target.parent / f"{_partial_stem(target)}.{os.getpid()}.{secrets.token_hex(4)}{PARTIAL}"


def _remove_abandoned(target: Path) -> None:
    """What killed writers of this file left."""
    with suppress(OSError, OverflowError):
        for partial in target.parent.glob(f"{glob.escape(_partial_stem(target))}.*.*{PARTIAL}"):
            writer = partial.name.split(".")[-3]
            if writer.isdecimal() and not psutil.pid_exists(int(writer)):
                partial.unlink()


def _replace(partial: Path, target: Path) -> None:
    for wait in _WAITS_TO_REPLACE:
        with suppress(PermissionError):
            partial.replace(target)
            return
        time.sleep(wait)
    partial.replace(target)


def write_atomically(path: str | os.PathLike[str], data: bytes, mode: int = 0o600) -> None:
    """Write all of `data` or nothing, to a file that by default only its owner can read."""
    target = Path(path)
    partial = _partial_for(target)
    _remove_abandoned(target)
    try:
        with os.fdopen(os.open(partial, _NEW_FILE, mode), "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, target)
    except OSError as error:
        raise InputError(
            f"Could not write {target}: {error.strerror or error}. Nothing was changed. Check that the "
            "folder exists, that you may write to it, that the disk has room, and that no other program "
            "has the file open."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def can_write_in(folder: Path) -> bool:
    """Found by trying, once."""
    probe = _partial_for(folder / "probe")
    try:
        os.close(os.open(probe, _NEW_FILE, 0o600))
    except OSError:
        return False
    with suppress(OSError):
        probe.unlink()
    return True


def make_private_folder(folder: Path) -> None:
    try:
        for level in reversed([folder, *folder.parents]):
            if not level.is_dir():
                level.mkdir(mode=0o700, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}.") from error
