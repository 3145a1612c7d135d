"""Excel and OpenDocument workbooks."""

import html
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from engine.data.formats.grid import Row, to_table
from engine.data.roles import Upload
from engine.data.tables.limits import check_shape, check_unpacked
from engine.data.tables.table import Table, find_name
from engine.data.tables.text import quote, quotes
from engine.errors import InputError

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_EXCEL_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^>]*(?<!/)>")
_OPEN_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*)?/?>")
_TAG = re.compile(rb"<[^>]*>")
_SHARED_TEXT = re.compile(rb"<(?:\w+:)?si\b[^>]*>")
_SHARED_CELL = re.compile(rb"t=[\"']s[\"'][^>]*>\s*<(?:\w+:)?v>(\d+)")
_ROWS_SPANNED = re.compile(rb"number-rows-spanned=[\"'](\d+)")
_TABLE_NAME = re.compile(rb"table:name=\"([^\"]*)")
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


def _open_document_cells(xml: bytes) -> Iterator[tuple[str, int, int, bytes]]:
    """For each run of cells with a value: its sheet, its last row and column from 1, and its attributes."""
    sheet, row, column = "", 0, 0
    for tag in _OPEN_TAG.finditer(xml):
        attributes = tag[2] or b""
        repeats = int(found[1]) if (found := _REPEATS.search(attributes)) else 1
        if tag[1] == b"table":
            sheet, row = (
                html.unescape(found[1].decode()) if (found := _TABLE_NAME.search(attributes)) else "",
                0,
            )
        elif tag[1] == b"table-row":
            row, column = row + repeats, 0
        else:
            column += repeats
            if b"value" in attributes:
                yield sheet, row, column, attributes


def _open_document_extent(xml: bytes) -> tuple[int, int]:
    rows = columns = 0
    for _, row, column, _ in _open_document_cells(xml):
        rows, columns = max(rows, row), max(columns, column)
    return rows, columns


def _repeated_text(archive: zipfile.ZipFile) -> int:
    """The bytes of text once each cell has its own copy of what Excel stores only once."""
    if "xl/sharedStrings.xml" not in archive.namelist():
        return 0
    sizes = [
        len(_TAG.sub(b"", text)) for text in _SHARED_TEXT.split(archive.read("xl/sharedStrings.xml"))[1:]
    ]
    sheets = (archive.read(part) for part in archive.namelist() if part.startswith("xl/worksheets/"))
    used = (int(cell[1]) for sheet in sheets for cell in _SHARED_CELL.finditer(sheet))
    return sum(sizes[at] for at in used if at < len(sizes))


def _check_size(upload: Upload) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell in a small file could exhaust memory."""
    with zipfile.ZipFile(io.BytesIO(upload.data)) as archive:
        if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
            raise InputError(f"{quote(upload.name)} is an archive or a document with no table in it.")
        check_unpacked(upload.name, sum(part.file_size for part in archive.infolist()))
        check_unpacked(upload.name, _repeated_text(archive), of_text=True)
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


def _merged_rows(upload: Upload, sheet: CalamineSheet) -> list[tuple[int, int, int]]:
    """The column, the first row and the last of each merged cell, counted from 0."""
    if sheet.merged_cell_ranges is not None:
        return [(left, top, bottom) for (top, left), (bottom, _) in sheet.merged_cell_ranges]
    if not upload.data.startswith(b"PK"):
        return []
    with zipfile.ZipFile(io.BytesIO(upload.data)) as archive:
        xml = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    return [
        (column - 1, row - 1, row + int(spanned[1]) - 2)
        for name, row, column, attributes in _open_document_cells(xml if _ROWS_SPANNED.search(xml) else b"")
        if name == sheet.name and (spanned := _ROWS_SPANNED.search(attributes))
    ]


def _read_sheet(upload: Upload, book: CalamineWorkbook, name: str) -> Table:
    sheet = book.get_sheet_by_name(name)
    cells, lowest = sheet.to_python(skip_empty_area=False), 0
    in_use = [any(cell != "" for cell in row) for row in cells]
    for column, top, bottom in _merged_rows(upload, sheet):
        for row in range(top + 1, min(bottom + 1, len(cells))):
            if column >= len(cells[row]) or cells[row][column] != "":
                break  # some programs overstate a span
            if in_use[row] and cells[top][column] != "":
                cells[row][column], lowest = cells[top][column], max(lowest, row + 1)
    table = to_table(upload.name, (Row(line, row) for line, row in enumerate(cells, 1)), name)
    among_patients = table.origins is not None and lowest >= table.origins[0]
    return (
        table.noting("A merged cell was read as the value of each row that it spans.")
        if among_patients
        else table
    )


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
            return _read_sheet(upload, book, names[0])
        tables = []
        for name in names:
            with suppress(InputError):  # an empty sheet, or one of notes
                tables.append(_read_sheet(upload, book, name))
    return only_fitting(upload.name, tables, names, wanted, "sheet")


def only_fitting(file: str, tables: list[Table], names: list[str], wanted: Sequence[str], noun: str) -> Table:
    """The one of a file's tables that has the wanted columns and holds patients."""
    tables = [table for table in tables if all(map(table.find, wanted))] or tables
    tables = list(filter(_holds_patients, tables)) or tables
    if len(tables) != 1:
        raise InputError(
            f"{quote(file)} has the {noun}s {quotes(names)}. Choose the one with the patients (--sheet NAME)."
        )
    note = f"Read the {noun} {quote(tables[0].sheet)}, the only one that fits."
    return replace(tables[0], notes=(note, *tables[0].notes))
