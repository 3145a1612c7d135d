"""Patients with several rows, and the column that tells those rows apart."""

import numpy as np
import pandas as pd

from engine.data.tables.column import Column
from engine.data.tables.table import Table
from engine.data.tables.text import quote
from engine.errors import InputError


def _repeated(column: Column) -> np.ndarray:
    keys = column.cells.str.casefold() if column.is_text else column.cells
    return keys.duplicated(keep=False).to_numpy() & ~column.missing


def tell_apart(table: Table, id_name: str | None) -> list[str]:
    """Columns that tell a patient's several rows apart, the likeliest first; none if each has one row."""
    parameter = table.find("PARAMCD")
    found = [parameter.name] if parameter and parameter.distinct > 1 else []
    if not id_name or not _repeated(table[id_name]).any():
        return [] if id_name else found
    patient = pd.factorize(table[id_name].cells)[0].astype(np.int64)
    for column in sorted(table.columns.values(), key=lambda column: column.distinct):
        if 1 < column.distinct <= 50 and column.name not in found:
            pairs = (patient * 64 + column.levels.index + 1)[patient >= 0]
            if len(np.unique(pairs)) == len(pairs):
                found.append(column.name)
    return found


def check_one_row_each(table: Table, id_name: str | None) -> None:
    repeated = _repeated(table[id_name]) if id_name else np.zeros(len(table), bool)
    apart = tell_apart(table, id_name) if id_name != "" else []
    if not repeated.any() and not apart:
        return
    problem = "The file holds several endpoints, so a patient has several rows."
    if repeated.any():
        column = table[id_name]
        first = column.cells[repeated].iloc[0]
        problem = (
            f"Some patients have several rows: {quote(column.name)} is repeated, such as {quote(first)} in "
            f"{table.locate((column.cells == first).to_numpy())}."
        )
    remedy = "No column tells them apart: remove the extra rows."
    if apart:
        remedy = (
            f"Column {quote(apart[0])} tells them apart, with {table[apart[0]].levels.describe()}: "
            f"keep one of its values (--where {apart[0]}=V), or, if they are endpoints, analyse them all "
            f"(--endpoints {apart[0]})."
        )
    raise InputError(f'{problem} {remedy} If every row is a different patient, use no ID column (--id "").')
