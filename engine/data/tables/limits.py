"""How large a file may be. Each limit is checked before the memory is asked for."""

from engine.data.tables.text import quote
from engine.errors import InputError

MAX_FILE_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 500 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 20_000_000

_REMEDY = "Save only the rows and columns that the analysis needs."


def check_bytes(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{quote(name)} is too large: it has {size / 2**20:,.0f} MB, and the limit is "
            f"{MAX_FILE_BYTES // 2**20} MB. {_REMEDY}"
        )


def check_unpacked(name: str, size: int, of_text: bool = False) -> None:
    """Once unpacked, a table may hold no more text than a text file may."""
    limit = min(MAX_FILE_BYTES, MAX_UNPACKED_BYTES) if of_text else MAX_UNPACKED_BYTES
    if size > limit:
        raise InputError(
            f"{quote(name)} is too large: it unpacks to more than the limit of {limit // 2**20} MB"
            f"{' of text' if of_text else ''}. {_REMEDY}"
        )


def _check_count(name: str, size: int, limit: int, noun: str) -> None:
    if size > limit:
        raise InputError(f"{quote(name)} is too large: it passes the limit of {limit:,} {noun}. {_REMEDY}")


def check_cells(name: str, cells: int) -> None:
    _check_count(name, cells, MAX_CELLS, "cells")


def check_shape(name: str, rows: int, columns: int) -> None:
    _check_count(name, rows, MAX_ROWS, "rows")
    _check_count(name, columns, MAX_COLUMNS, "columns")
    check_cells(name, rows * columns)
