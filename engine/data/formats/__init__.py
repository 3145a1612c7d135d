"""Bytes -> Table. A file's format is told from its content, because extensions are often wrong."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from engine.data.formats import delimited, statistical, workbook
from engine.data.limits import check_bytes
from engine.data.numbers import Notation
from engine.data.roles import Roles, Upload
from engine.data.table import Table
from engine.data.text import quote
from engine.errors import InputError

_TEXT = ("csv", "tsv", "tab", "txt", "dat")
EXTENSIONS = (*_TEXT, "xlsx", "xlsm", "xls", "ods", "xpt", "sas7bdat", "sav", "zsav", "dta", "parquet")

_NOT_TABLES = {
    (b"%PDF",): "a PDF document",
    (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a"): "a picture",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!"): "a compressed archive or an R data file",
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
        raise InputError(f"Cannot read '{path}': {(error.strerror or 'failed').lower()}.") from error


def sheet_names(upload: Upload) -> list[str]:
    """The visible sheets of a workbook; none for any other format."""
    return workbook.sheet_names(upload) if upload.data.startswith(workbook.SIGNATURES) else []


def read_table(upload: Upload, roles: Roles | None = None, wanted: Sequence[str] = ()) -> Table:
    """Reads any supported file. Columns that are `wanted` help to choose among a workbook's sheets."""
    roles = roles or Roles()
    check_bytes(upload.name, len(upload.data))
    if upload.data.startswith(workbook.SIGNATURES):
        return _with_notation(workbook.read(upload, roles.sheet, wanted), Notation(roles.decimal))
    if statistical.recognises(upload):
        return _with_notation(statistical.read(upload, roles.encoding), Notation(roles.decimal))
    for signatures, kind in _NOT_TABLES.items():
        if upload.data.startswith(signatures):
            raise InputError(f"{quote(upload.name)} is {kind}, not a table: save the data as CSV or Excel.")
    table, separator = delimited.read(upload, roles.encoding)
    return _with_notation(table, Notation(roles.decimal, separator=separator))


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
