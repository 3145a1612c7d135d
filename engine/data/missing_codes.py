"""Values such as 999 that stand for "not known"."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.data.column import Column
from engine.data.table import Table
from engine.data.text import counted, key_of, quote

_HIGH_CODES = (9, 88, 98, 99, 777, 888, 998, 999, 999.9, 8888, 9998, 9999, 99999, 999999)
_LOW_CODES = (-1, -7, -8, -9, -77, -88, -98, -99, -888, -999, -9999, -99999)


def likely_codes(values: np.ndarray) -> list[float]:
    """Values such as 999 or -9 that lie far from all the others."""
    different = np.unique(values[np.isfinite(values)])
    codes = []
    rest = different[~np.isin(different, _LOW_CODES)]
    if len(rest) > 1 and rest[0] >= 0:
        codes += [code for code in different[different < 0] if code < -1 or rest[0] > 0 or len(rest) > 5]
    for cut in range(max(2, len(rest) - 3), len(rest)):
        far = rest[cut] - rest[cut - 1] > (0.5 if rest[cut] > 9 else 1) * (rest[cut - 1] - rest[0])
        if far and np.isin(rest[cut:], _HIGH_CODES).all():
            codes += list(rest[cut:])
            break
    return [float(code) for code in codes]


def about_codes(name: str, values: np.ndarray) -> list[str]:
    return [
        f"Column {quote(name)} has {code:g} for {counted((values == code).sum(), 'patient')}, far from its "
        "other values. It may be a code for missing, but was read as a number."
        for code in likely_codes(values)
    ]


def blank_codes(table: Table, codes: Sequence[str]) -> Table:
    """Reads "999" as missing in every column, or "age=999" in one."""
    columns = dict(table.columns)
    for code in codes:
        name, _, value = code.rpartition("=")
        number = Column.from_series("", pd.Series([value])).numbers[0]
        for heading in [table[name].name] if name else table.columns:
            column = columns[heading]
            found = column.numbers == number if np.isfinite(number) else column.keys == key_of(value)
            columns[heading] = column.blanked(np.asarray(found))
    return replace(table, columns=columns)
