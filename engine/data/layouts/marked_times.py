"""Censored times written with a mark, as 370+ is in textbooks and in R's print-out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.data.guessing import guess
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.table import Table
from engine.data.tables.text import counted, quote

_NUMBER = r"\d[\d.,' ]*?"
_MARKED = rf"^(?:({_NUMBER}) ?(?:[+＋⁺*]|\(\+\)|\(?(?i:c|cens|censored)\)?)|[>≥] ?({_NUMBER}))$"


def unmarked(column: Column) -> tuple[Column, np.ndarray] | None:
    """The column as numbers, and the cells that had a mark, if nothing else is in it."""
    if not column.is_text or not column.strays.any():
        return None
    if not column.cells[column.strays].head(20).str.fullmatch(_MARKED).all():
        return None
    parts = column.cells.str.extract(_MARKED)
    bare = parts[0].fillna(parts[1])
    plain = replace(column, cells=bare.fillna(column.cells))
    return None if plain.strays.any() else (plain, bare.notna().to_numpy())


def _is_time(column: Column, marked: np.ndarray, roles: Roles) -> bool:
    """A mark on one value, as in "4+" nodes or an age of "90+", is a grouping."""
    if column.name in (roles.covariates or ()):
        return False
    if names.may_be_time(column.name) or column.name == roles.time:
        return not names.has_word(column.name, "age")
    return column.distinct > guess.MAX_OUTCOMES and len(column.spelled(marked)) > 3


def split(table: Table, roles: Roles) -> Table | None:
    columns, notes = dict(table.columns), []
    for column in table.columns.values():
        found = unmarked(column)
        if found is None or not _is_time(column, found[1], roles):
            continue
        plain, marked = found
        events = guess.event_column(table, column.name)
        stated = table.find(roles.event or events.likely or "")
        if stated and stated.splits_as(marked, among=~column.missing):
            columns[column.name] = plain
        elif not stated or not events.certain:
            status = pd.Series(np.where(marked, "censored", "event")).mask(column.missing)
            name = guess.status_of(column.name)
            columns |= {column.name: plain, name: Column.from_series(name, status)}
        else:
            continue  # the marks contradict the event column, so the time is refused, by row
        notes.append(
            f"In {quote(column.name)}, {counted(marked.sum(), 'time')} with a mark, such as "
            f"{quote(column.spelled(marked)[0])}, were read as censored, and the rest as events."
        )
    return replace(table, columns=columns).noting(*notes) if notes else None
