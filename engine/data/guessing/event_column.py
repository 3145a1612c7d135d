"""An event column in which a blank is an answer: "yes or blank", or "a date or blank"."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.data.guessing.doubts import Doubt
from engine.data.roles import Roles
from engine.data.tables.column import Column
from engine.data.tables.dates import holds_dates
from engine.data.tables.table import Table
from engine.data.tables.text import counted, quote

BLANK, FILLED = "blank", "filled in"
_MANY_VALUES = 12


def holds_moments(column: Column) -> bool:
    """Whether a column says when something happened, and is blank where it did not."""
    are_times = column.is_measured and column.distinct > _MANY_VALUES
    return bool(column.missing.any()) and (are_times or holds_dates(column))


def is_mark_or_blank(column: Column) -> bool:
    return holds_moments(column) or (
        bool(column.missing.any()) and column.distinct <= 6 and len(column.levels.labels) == 1
    )


def event_column(table: Table, roles: Roles) -> Column:
    """The event column, with its blanks as a value of their own where they are one."""
    column = table[roles.event]
    if roles.blank_event == "unknown" or not (roles.blank_event or is_mark_or_blank(column)):
        return column
    if holds_moments(column):
        cells = np.where(column.missing, BLANK, FILLED)
    else:
        cells = np.array([*(column.levels.codes or column.levels.labels), BLANK], object)[column.levels.index]
    return replace(column, cells=pd.Series(cells, dtype="str"), order=())


def check_blanks(table: Table, roles: Roles, stated_censored: np.ndarray) -> list[str]:
    """Asks what a blank means where it may be censoring, and otherwise says how it was read."""
    column = table[roles.event]
    blanks, name = int(column.missing.sum()), quote(column.name)
    if not blanks or roles.blank_event == "unknown" or BLANK in roles.event_value:
        return []
    is_common = blanks >= 0.05 * len(table)
    if roles.blank_event or holds_moments(column) or (is_mark_or_blank(column) and is_common):
        return [f"A blank in {name} was read as censored, for {counted(blanks, 'patient')}."]
    censored = int((stated_censored & ~column.missing).sum())
    if censored and not (is_common and (blanks >= censored / 2 or not _names_censoring(column))):
        return []
    raise Doubt(
        f"Column {name} is blank for {counted(blanks, 'patient')} with a follow-up time. If a blank means "
        "that the event did not happen, the results would be wrong without them.",
        {
            "Read a blank as censored": {"blank_event": "censored"},
            "Leave those patients out: their outcome is not known": {"blank_event": "unknown"},
        },
    )


def _names_censoring(column: Column) -> bool:
    """False for a list of causes of death, where no value is left for those who lived."""
    words = [label for label in column.levels.labels if not label[0].isdigit()]
    return len(words) < 3 or any(w.lower().startswith(("alive", "liv", "cens", "no", "lost")) for w in words)
