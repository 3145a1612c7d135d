"""Writing files that hold patient data."""

import os
import tempfile
from pathlib import Path

from engine.errors import InputError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write all of `data` or nothing, to a file that only its owner can read."""
    target = Path(path)
    partial = None
    try:
        handle, partial = tempfile.mkstemp(dir=target.parent, prefix=".", suffix=".partial")
        with os.fdopen(handle, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        Path(partial).replace(target)
    except OSError as error:
        raise InputError(
            f"Could not write {target}: {error.strerror or error}. Nothing was changed. "
            "Check that the folder exists, that you may write to it, and that the disk has room."
        ) from error
    finally:
        if partial is not None:
            Path(partial).unlink(missing_ok=True)
