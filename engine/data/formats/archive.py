"""A table inside a gzip, bzip2, xz or zip file. Nothing is written to disk."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any

from engine.data.roles import Upload
from engine.data.tables import limits
from engine.data.tables.table import find_name
from engine.data.tables.text import quote, quotes
from engine.errors import InputError

_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_CHUNK = 2**22
_NOT_DATA = r"(read_?me|licen[cs]e|changelog|notice|manifest)\b.*"


def _bounded(name: str, stream: IO[bytes]) -> bytes:
    """An archive's own statement of its size may be false, so the bytes are counted as they come."""
    unpacked = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        unpacked.write(chunk)
        limits.check_unpacked(name, unpacked.tell(), of_text=True)
    return unpacked.getvalue()


def members(upload: Upload, extensions: tuple[str, ...]) -> list[str]:
    """The files of a zip that may be tables. A workbook or a document, though a zip, has none."""
    try:
        with zipfile.ZipFile(io.BytesIO(upload.data if upload.data.startswith(b"PK") else b"")) as archive:
            paths = [PurePosixPath(name) for name in archive.namelist()]
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return []
    if {"[Content_Types].xml", "content.xml", "xl/workbook.xml"} & set(map(str, paths)):
        return []
    paths = [path for path in paths if not path.name.startswith((".", "~$")) and "__MACOSX" not in path.parts]
    tables = [path for path in paths if path.suffix[1:].lower() in extensions]
    return [str(path) for path in tables if not re.fullmatch(_NOT_DATA, path.name, re.IGNORECASE)]


def unpack(upload: Upload, part: str | None, extensions: tuple[str, ...]) -> tuple[Upload, str | None] | None:
    """The file inside, and its name if it is one of several. None for anything but an archive."""
    stream = next((opener for start, opener in _STREAMS.items() if re.match(start, upload.data)), None)
    inside = members(upload, extensions)
    if stream is None and not inside:
        return None
    chosen = find_name(part or "", inside) if len(inside) > 1 else None
    if len(inside) > 1 and chosen is None:
        raise InputError(
            f"{quote(upload.name)} holds {quotes(inside)}. Choose the one with the patients (--sheet NAME)."
        )
    try:
        if stream:
            return Upload(upload.name, _bounded(upload.name, stream(io.BytesIO(upload.data)))), None
        with zipfile.ZipFile(io.BytesIO(upload.data)) as archive:
            member = archive.getinfo(chosen or inside[0])
            if member.flag_bits & 1:
                raise InputError(f"{quote(upload.name)} is protected by a password: unpack it first.")
            limits.check_unpacked(upload.name, member.file_size)
            return Upload(upload.name, _bounded(upload.name, archive.open(member))), chosen
    except InputError:
        raise
    except Exception as error:  # each compression has its own
        raise InputError(f"{quote(upload.name)} is damaged or cut off, and cannot be unpacked.") from error
