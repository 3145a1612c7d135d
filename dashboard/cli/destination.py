"""Checks `--out` before the work is done, so that a slip costs no time and never overwrites an input."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from pathlib import Path, PureWindowsPath

from engine import InputError, Trial, WholeTrial
from engine.files import can_write_in


def _folded(name: str) -> str:
    """Windows and macOS ignore case, macOS how an accent is composed, and Windows a final dot or space."""
    return unicodedata.normalize("NFC", name).casefold().rstrip(". ")


def _would_replace(out: Path, given: Path) -> bool:
    """Names that some system takes for one are refused on all, since folders move between systems."""
    with suppress(OSError):
        if out.samefile(given):
            return True
    with suppress(OSError):
        if _folded(out.name) == _folded(given.name) and out.parent.samefile(given.parent):
            return any(_folded(file.name) == _folded(out.name) for file in out.parent.iterdir())
    return False


def _source_names(trial: Trial | WholeTrial) -> list[str]:
    """A saved analysis knows its trial's files by name alone."""
    words = trial.source.get("arguments", [])
    joined = [name for flag, name in pairwise(words) if flag == "--join"]
    return [PureWindowsPath(name).name for name in (trial.source.get("file"), *joined) if name]


def check(out: Path, inputs: Iterable[str | Path], trial: Trial | WholeTrial | None = None) -> None:
    """Refuse to write over `inputs` or the files that `trial` was read from, or where nothing can be."""
    protected = [*map(Path, inputs), *(out.parent / name for name in (_source_names(trial) if trial else []))]
    for given in protected:
        if _would_replace(out, given):
            raise InputError(f"--out would overwrite {given}, which is an input. Choose another name.")
    if not can_write_in(out.parent):
        raise InputError(f"Could not write {out}: its folder does not exist or is read-only.")
    if out.is_dir():
        raise InputError(f"--out must name a file, but {out} is a folder.")
