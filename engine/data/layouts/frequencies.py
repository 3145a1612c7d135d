"""A row that stands for several patients who are alike, with their number in a column."""

import numpy as np
import pandas as pd

from engine.data.guessing import guess
from engine.data.guessing.doubts import Doubt
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.limits import check_shape
from engine.data.tables.table import Table
from engine.data.tables.text import counted, quote
from engine.errors import InputError

_PATIENTS = (
    "(n|no|nr|num|number|count)?(of)?(patients|pts|subjects|participants|people|persons|cases)(count)?"
)
_FREQUENCY = "f?freq|frequency|freq(uency)?(weight|count)|fweight|anzahl|effectif"
_PERHAPS = "n|f|w|wt|weights?|caseweights?|counts?|num|number|total"


def _are_counts(column: Column) -> bool:
    values = column.numbers
    return bool(np.all((values >= 0) & (values == np.round(values))) and values.max() > 1)


def _tabulated(table: Table, counts: Column) -> float:
    """The share of all combinations of the other columns that have a row, or 0 if one has two."""
    others = [
        column for column in table.columns.values() if column is not counts and not names.is_id(column.name)
    ]
    if pd.DataFrame({column.name: column.cells for column in others}).duplicated().any():
        return 0.0
    return len(table) / float(np.prod([float(max(1, column.distinct)) for column in others]))


def _find(table: Table, roles: Roles) -> Column | None:
    if len(table.columns) < 4:
        return None
    has_id = bool(guess.id_column(table))
    taken = (roles.time, roles.start, roles.end, roles.event, roles.arm, *(roles.covariates or ()))
    for column in table.columns.values():
        is_named = names.is_called(column.name, f"{_PATIENTS}|{_FREQUENCY}")
        perhaps = names.is_called(column.name, _PERHAPS)
        if not (is_named or perhaps or (len(table.columns) <= 6 and not has_id)) or column.name in taken:
            continue
        if not _are_counts(column) or names.may_be_time(column.name) or names.may_be_event(column.name):
            continue
        density, ones = _tabulated(table, column), np.mean(column.numbers == 1)
        if has_id and density <= 0.2:
            continue
        if names.is_called(column.name, _PATIENTS) or (is_named and density > 0.2):
            return column
        by_data = density > 0.3 and len(table) >= 12 and column.distinct > 3
        mostly_ones = density > 0 and ones > 0.3 and column.numbers.min() > 0
        if is_named or by_data or (perhaps and (density > 0.2 or mostly_ones)):
            raise Doubt(
                f"Column {quote(column.name)} may be a frequency: the number of patients that each row "
                "stands "
                f"for. Then there are {column.numbers.sum():,.0f} patients, and not {len(table):,}.",
                {
                    "Count each row that many times": {"count": column.name},
                    "Read each row as one patient": {"count": ""},
                },
            )
    return None


def expand(table: Table, roles: Roles) -> Table | None:
    column = _find(table, roles) if roles.count is None else table[roles.count] if roles.count else None
    if column is None:
        return None
    counts = column.numbers
    if (
        wrong := ~(np.isfinite(counts) & (counts >= 0) & (counts == np.round(counts)))
    ).any() or not counts.any():
        raise InputError(
            f"Column {quote(column.name)} must count patients in whole numbers, and does not in "
            f"{table.locate(wrong if wrong.any() else ~wrong)}. Correct it."
        )
    check_shape(column.name, int(counts.sum()), len(table.columns))
    if row_id := guess.id_column(table):  # it names a row, and no longer a patient
        table = table.without(table[row_id])
    expanded = table.without(column).take(np.repeat(np.arange(len(table)), counts.astype(int))).renumbered()
    return expanded.noting(
        f"Column {quote(column.name)} was read as the number of patients in each row: "
        f'{counted(len(table), "row")} make {counted(len(expanded), "patient")} (--count "" if it is not).'
    )
