"""How large a file may be. Each limit is checked before the memory is asked for."""

from engine.data.text import quote
from engine.errors import InputError

MAX_FILE_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 500 * 2**20
MAX_ROWS = 1_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 20_000_000

_REMEDY = "Save only the rows and columns that the analysis needs."


def check_bytes(name: str, size: int, unpacked: bool = False) -> None:
    limit = MAX_UNPACKED_BYTES if unpacked else MAX_FILE_BYTES
    if size > limit:
        raise InputError(
            f"{quote(name)} is too large: it {'unpacks to' if unpacked else 'has'} {size / 2**20:,.0f} MB, "
            f"and the limit is {limit // 2**20} MB. {_REMEDY}"
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    sizes = (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    )
    for size, limit, noun in sizes:
        if size > limit:
            raise InputError(
                f"{quote(name)} is too large: it passes the limit of {limit:,} {noun}. {_REMEDY}"
            )
