"""Bytes -> Table. A file's format is told from its content, because extensions are often wrong."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from engine.data.formats import archive, dataset_json, delimited, r_data, statistical, workbook
from engine.data.roles import Roles, Upload
from engine.data.tables.limits import check_bytes
from engine.data.tables.numbers import Notation
from engine.data.tables.table import Table
from engine.data.tables.text import quote
from engine.errors import InputError

_TEXT = ("csv", "tsv", "tab", "txt", "dat")
EXTENSIONS = (
    *_TEXT,
    "xlsx",
    "xlsm",
    "xls",
    "ods",
    "xpt",
    "sas7bdat",
    "sav",
    "zsav",
    "dta",
    "parquet",
    "rds",
    "rdata",
    "rda",
    "json",
    "ndjson",
    "gz",
    "bz2",
    "xz",
    "zip",
)
_MOST_WRAPPINGS = 2  # as a zip that holds an .rds, which is itself compressed

_NOT_TABLES = {
    (b"%PDF",): "a PDF document",
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a"): "a picture",
    (b"7z\xbc\xaf", b"Rar!"): "a 7z or RAR archive",
    (b"**COMPRESSED**",): "a SAS CPORT library",
    (b"{\\rtf",): "a word-processor document",
    (b"<!DOCTYPE", b"<!doctype", b"<html", b"<HTML", b"<?xml", b"<table"): "a web page or XML",
    (b'{"', b"[{", b"{\n", b"[\n", b"{\r", b"[\r"): "JSON",
}


def open_file(path: str | Path) -> Upload:
    path = Path(path)
    try:
        check_bytes(path.name, path.stat().st_size)
        return Upload(path.name, path.read_bytes())
    except OSError as error:
        why = "no such file" if isinstance(error, FileNotFoundError) else (error.strerror or "failed").lower()
        raise InputError(f"Cannot read '{path}': {why}.") from error


def _unpacked(upload: Upload, part: str | None) -> tuple[Upload, str | None]:
    """The file inside any archives, and its name if `part` chose it among several."""
    member = None
    for _ in range(_MOST_WRAPPINGS):
        if (inside := archive.unpack(upload, part, EXTENSIONS)) is None:
            break
        upload, member = inside[0], member or inside[1]
    return upload, member


def sheet_names(upload: Upload) -> list[str]:
    """The tables of a file that can hold several: a workbook's sheets, a zip's files or R's data frames."""
    if len(files := archive.members(upload, EXTENSIONS)) > 1:
        return files
    upload, _ = _unpacked(upload, None)
    if r_data.recognises(upload):
        return list(r_data.tables(upload))
    return workbook.sheet_names(upload) if upload.data.startswith(workbook.SIGNATURES) else []


def read_table(upload: Upload, roles: Roles | None = None, wanted: Sequence[str] = ()) -> Table:
    """Reads any supported file. Columns that are `wanted` help to choose among a workbook's sheets."""
    roles = roles or Roles()
    check_bytes(upload.name, len(upload.data))
    upload, member = _unpacked(upload, roles.sheet)
    table, separator = _read(upload, None if member else roles.sheet, roles.encoding, wanted)
    return _with_notation(
        replace(table, sheet=member or table.sheet), Notation(roles.decimal, separator=separator)
    )


def _read(
    upload: Upload, sheet: str | None, encoding: str | None, wanted: Sequence[str]
) -> tuple[Table, str]:
    """The table, and the separator if it is text."""
    if upload.data.startswith(workbook.SIGNATURES):
        return workbook.read(upload, sheet, wanted), ""
    if statistical.recognises(upload):
        return statistical.read(upload, encoding), ""
    if r_data.recognises(upload):
        return r_data.read(upload, sheet, wanted, encoding), ""
    if dataset_json.recognises(upload):
        return dataset_json.read(upload, encoding), ""
    if upload.data[257:262] == b"ustar":
        raise InputError(f"{quote(upload.name)} is a tar archive: unpack it, and choose the table.")
    for signatures, kind in _NOT_TABLES.items():
        if upload.data.startswith(signatures):
            raise InputError(f"{quote(upload.name)} is {kind}, not a table: save the data as CSV or Excel.")
    return delimited.read(upload, encoding)


def _with_notation(table: Table, notation: Notation) -> Table:
    """Lets the columns whose decimal mark is beyond doubt settle the others."""
    proofs = Counter(column.reading.proves for column in table.columns.values() if column.is_measured)
    marks = [mark for mark in proofs if mark]
    notation = replace(notation, seen=marks[0] if len(marks) == 1 else None)
    columns = {
        name: replace(column, notation=notation) if column.reading.contested else column
        for name, column in table.columns.items()
    }
    return replace(table, columns=columns)
