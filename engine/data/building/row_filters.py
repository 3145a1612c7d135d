"""Keeping the rows that meet conditions such as "age>=50"."""

import operator
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.data.covariate import settled_numbers
from engine.data.guessing.outcome import named_levels, rows_with
from engine.data.tables.column import Column
from engine.data.tables.table import Table
from engine.data.tables.text import quote, quotes
from engine.errors import InputError

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def parse_condition(table: Table, condition: str) -> tuple[str, str, str]:
    """Splits at the first sign that follows a column's name, since names and values may hold signs too."""
    signs = list(re.finditer(r"!=|<=|>=|==?|<|>", condition))
    if not signs:
        raise InputError(f"The row filter {quote(condition)} must be like COL=VALUE.")
    named = [sign for sign in signs if condition[: sign.start()] in table.columns]
    sign = named[-1] if named else next((s for s in signs if table.find(condition[: s.start()])), signs[0])
    return table[condition[: sign.start()]].name, sign[0].replace("==", "="), condition[sign.end() :].strip()


def _passes(column: Column, sign: str, values: list[str]) -> np.ndarray:
    if sign in _COMPARISONS:
        bounds = Column.from_series("", pd.Series(values)).numbers
        if np.isnan(bounds).any() or not column.is_measured:
            raise InputError(
                f"The filter {quote(column.name)} {sign} {quotes(values)} needs numbers on both sides."
            )
        return np.all([_COMPARISONS[sign](settled_numbers(column), bound) for bound in bounds], axis=0)
    found = rows_with(column, named_levels(column, list(filter(None, values))))
    found |= column.missing & ("" in values)
    return found if sign == "=" else ~found


def filter_rows(table: Table, conditions: Sequence[str]) -> tuple[Table, list[dict[str, object]]]:
    """The rows that meet every condition, and those left out. Values for one column are alternatives."""
    grouped: dict[tuple[str, str], list[str]] = {}
    for name, sign, value in (parse_condition(table, condition) for condition in conditions):
        grouped.setdefault((name, sign), []).append(value)
    kept, excluded = np.ones(len(table), bool), []
    for (name, sign), values in grouped.items():
        lost = kept & ~_passes(table[name], sign, values)
        verb = {"=": "is not", "!=": "is"}.get(sign, f"is not {sign}")
        if lost.any():
            shown = (
                values if sign in _COMPARISONS else [v and named_levels(table[name], [v])[0] for v in values]
            )
            shown = values if any("," in value for value in values) else shown
            reason = f"{quote(name)} {verb} {' or '.join(map(quote, shown))}"
            excluded.append({"reason": reason, "rows": int(lost.sum())})
        kept &= ~lost
    if not kept.any():
        raise InputError(f"No row meets the filters {quotes(conditions)}. Remove one.")
    return table.take(kept), excluded
