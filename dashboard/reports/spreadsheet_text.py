"""CSV that a spreadsheet opens without running any of it."""

import re

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_HARMLESS = re.compile(r"\s*([+-]+|[+-](\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?)\s*")  # "++", "-0.5"


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _HARMLESS.fullmatch(cell):
        return f"'{cell}"
    return cell


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Text that could be a formula gets an apostrophe. Only text beyond ASCII gets a byte-order mark."""
    safe = table.apply(lambda column: column if column.dtype.kind in "biuf" else column.map(_as_text))
    text = safe.to_csv(index=False, header=[_as_text(name) for name in table.columns], lineterminator="\r\n")
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")
