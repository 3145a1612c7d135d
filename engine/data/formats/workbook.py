"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from engine.data.formats.grid import Row, to_table
from engine.data.limits import check_bytes, check_shape
from engine.data.roles import Upload
from engine.data.table import Table, find_name
from engine.data.text import quote, quotes
from engine.errors import InputError

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_EXCEL_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^>]*(?<!/)>")
_OPEN_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*)?>")
_REPEATS = re.compile(rb"number-(?:rows|columns)-repeated=[\"'](\d+)")


def _excel_extent(xml: bytes) -> tuple[int, int]:
    rows, letters = 0, set()
    for cell in _EXCEL_CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    columns = 0
    for letter in max(letters, key=lambda text: (len(text), text), default=b""):
        columns = 26 * columns + letter - ord("A") + 1
    return rows, columns


def _open_document_extent(xml: bytes) -> tuple[int, int]:
    rows = columns = row = column = 0
    for tag in _OPEN_TAG.finditer(xml):
        attributes = tag[2] or b""
        repeats = int(found[1]) if (found := _REPEATS.search(attributes)) else 1
        if tag[1] == b"table":
            row = 0
        elif tag[1] == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in attributes:
                rows, columns = max(rows, row), max(columns, column)
    return rows, columns


def _check_size(upload: Upload) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell in a small file could exhaust memory."""
    with zipfile.ZipFile(io.BytesIO(upload.data)) as archive:
        if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
            raise InputError(
                f"{quote(upload.name)} is an archive or a document, not an xlsx or ods workbook."
            )
        check_bytes(upload.name, sum(part.file_size for part in archive.infolist()), unpacked=True)
        for part in archive.namelist():
            extent = _open_document_extent if part == "content.xml" else _excel_extent
            if part == "content.xml" or part.startswith("xl/"):
                check_shape(upload.name, *extent(archive.read(part)))


@contextmanager
def _opened(upload: Upload) -> Iterator[CalamineWorkbook]:
    try:
        if upload.data.startswith(b"PK"):
            _check_size(upload)
        yield CalamineWorkbook.from_filelike(io.BytesIO(upload.data))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError as error:
        raise InputError(
            f"{quote(upload.name)} is protected by a password: save a copy without one."
        ) from error
    except BaseException as error:  # a panic in the Rust reader is not an Exception
        raise InputError(
            f"{quote(upload.name)} is damaged, cut off or locked, and cannot be read as a workbook."
        ) from error


def _visible(book: CalamineWorkbook) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]


def sheet_names(upload: Upload) -> list[str]:
    with _opened(upload) as book:
        return _visible(book)


def _read_sheet(name: str, book: CalamineWorkbook, sheet: str) -> Table:
    cells = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    return to_table(name, (Row(line, row) for line, row in enumerate(cells, 1)), sheet)


def _holds_patients(table: Table) -> bool:
    return len(table) >= 10 and sum(np.isfinite(c.numbers).mean() > 0.5 for c in table.columns.values()) >= 1


def read(upload: Upload, sheet: str | None, wanted: Sequence[str]) -> Table:
    with _opened(upload) as book:
        names = _visible(book)
        if sheet is not None:
            found = find_name(sheet, book.sheet_names)
            if found is None:
                raise InputError(f"There is no sheet {quote(sheet)}. The sheets are {quotes(names)}.")
            names = [found]
        if len(names) == 1:
            return _read_sheet(upload.name, book, names[0])
        tables = []
        for name in names:
            with suppress(InputError):  # an empty sheet, or one of notes
                tables.append(_read_sheet(upload.name, book, name))
    tables = [table for table in tables if all(map(table.find, wanted))] or tables
    tables = list(filter(_holds_patients, tables)) or tables
    if len(tables) != 1:
        raise InputError(
            f"{quote(upload.name)} has the sheets {quotes(names)}. "
            "Choose the one with the patients (--sheet NAME)."
        )
    note = f"Read the sheet {quote(tables[0].sheet)}, the only one that fits."
    return replace(tables[0], notes=(note, *tables[0].notes))
