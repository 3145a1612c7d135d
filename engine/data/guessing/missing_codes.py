"""Values that stand for "not known": 999, -99, or a date in the year 2999."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.dates import holds_dates
from engine.data.tables.table import Table
from engine.data.tables.text import counted, key_of, listing, quote, quotes, spell

_HIGH_CODES = [9, 88, 777, 888, 999.9, 7777, 8888, 99999, 999999]
_HIGH_CODES += [*range(95, 100), *range(995, 1000), *range(9995, 10000)]
_LOW_CODES = [-1, -7, -8, -9, -66, -77, -88, -666, -777, -888, -999.9, -7777, -8888, -99999]
_LOW_CODES += [*range(-99, -90), *range(-999, -990), *range(-9999, -9990)]
_MOST_CODES = 5
# Years that no follow-up reaches, and the days that spreadsheets and databases write for zero.
_DATE_CODE = (
    r".*(?:^|\D)(?:2099|2[1-9]\d\d|[3-9]\d{3}|0000|0001|1[0-8]\d\d)(?:\D.*|$)"
    r"|1900[-/.]0?1[-/.]0?[01](?:\D.*|$)|0?[01][-/. ]?(?:0?[01]|jan)[-/. ]?1900(?:\D.*|$)|(?:2999|9999)\d{4}"
)


def likely_codes(values: np.ndarray) -> list[float]:
    """Values such as 999 or -9 that lie far from all the others."""
    different = np.unique(values[np.isfinite(values)])
    codes = []
    rest = different[~np.isin(different, _LOW_CODES)]
    if len(rest) > 1 and rest[0] >= 0:
        codes += [code for code in different[different < 0] if code < -1 or rest[0] > 0 or len(rest) > 5]
    elif len(rest) > 1:
        codes += list(different[different < min(-60, rest[0] - 2 * np.ptp(rest))])
    for cut in range(max(2, len(rest) - _MOST_CODES), len(rest)):
        far = rest[cut] - rest[cut - 1] > (0.5 if rest[cut] > 9 else 1) * (rest[cut - 1] - rest[0])
        if far and np.isin(rest[cut:], _HIGH_CODES).all():
            codes += list(rest[cut:])
            break
    return [float(code) for code in codes]


def certain_codes(column: Column) -> list[float]:
    """Those that can be nothing else: -99 among positive values, or a family such as 997, 998 and 999."""
    codes = [] if names.is_id(column.name) else likely_codes(column.numbers)
    negative, high = [code for code in codes if code < -1], [code for code in codes if code > 700]
    negative = negative if len(negative) > 1 or any(code < -60 for code in negative) else []
    return negative + (high if len(high) > 1 else [])


def about_codes(name: str, values: np.ndarray) -> list[str]:
    return [
        f"Column {quote(name)} has {code:g} for {counted((values == code).sum(), 'patient')}, far from its "
        "other values. It may be a code for missing, but was read as a number."
        for code in likely_codes(values)
    ]


def _cells_with(table: Table, statements: Sequence[str]) -> dict[str, np.ndarray]:
    """By column, the cells that "999" means in every column, or "age=999" in one."""
    found: dict[str, np.ndarray] = {}
    for statement in statements:
        name, _, value = statement.rpartition("=")
        number = Column.from_series("", pd.Series([value])).numbers[0]
        for column in [table[name]] if name else table.columns.values():
            same = column.numbers == number if np.isfinite(number) else column.keys == key_of(value)
            found[column.name] = found.get(column.name, False) | np.asarray(same)
    return found


def _coded(column: Column) -> np.ndarray:
    if holds_dates(column):
        codes = [
            text
            for text in column.spelled(~column.missing)
            if re.fullmatch(_DATE_CODE, text.split(":")[0], re.I)
        ]
        return (
            column.cells.map(spell, na_action="ignore").isin(codes).to_numpy() if codes else np.zeros(0, bool)
        )
    return np.isin(column.numbers, certain_codes(column))


def blank_codes(table: Table, roles: Roles, recognise: bool = True) -> Table:
    """Reads as missing the values that the user names, and those that are codes beyond doubt."""
    stated, real = _cells_with(table, roles.missing_value), _cells_with(table, roles.real_value)
    columns = {}
    for name, column in table.columns.items():
        column = column.blanked(stated[name]) if name in stated else column
        coded = _coded(column) if recognise else np.zeros(0, bool)
        if coded.any() and (coded := coded & ~real.get(name, np.zeros_like(coded))).any():
            values = column.spelled(coded)
            shown = quotes(values, 5) if holds_dates(column) else listing(map(key_of, values), 5)
            warning = (
                f"Column {quote(name)} has {shown} in {table.locate(coded, origin=False)}: "
                "taken for a code, and "
                "read as missing."
            )
            column = replace(column, codes=shown, warnings=(*column.warnings, warning)).blanked(coded)
        columns[name] = column
    return replace(table, columns=columns)
