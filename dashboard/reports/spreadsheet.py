"""Workbooks in which text is only ever text."""

import io
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from numbers import Real

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet


@contextmanager
def new_workbook(buffer: io.BytesIO) -> Iterator[Workbook]:
    with Workbook(buffer, {"in_memory": True}) as book:  # in memory: no patient data in temporary files
        yield book


def put(sheet: Worksheet, row: int, column: int, value: object, style: Format | None = None) -> None:
    """Unlike `Worksheet.write`, this never makes a formula, a link or rich text out of a string."""
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value), style)
    elif isinstance(value, Real) and math.isfinite(value):
        sheet.write_number(row, column, float(value), style)
    elif pd.isna(value) or value == "":
        sheet.write_blank(row, column, None, style)
    elif (text := str(value)).startswith("<r>"):  # XlsxWriter would take it for its own XML
        sheet.write_rich_string(row, column, "<", "r", text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text, style)


def put_row(sheet: Worksheet, row: int, values: Iterable[object], style: Format | None = None) -> None:
    for column, value in enumerate(values):
        put(sheet, row, column, value, style)
