"""Which event goes with which time, in a table that holds several endpoints."""

import numpy as np

from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.table import Table

_SYNONYMS = {
    "os": "os|overall|surv|survival|death|dead|died|dth|vital|mortality|alive",
    "relapse": "rel|relapsed?|rec|recur|recurrence",
    "progression": "prog|progression|progressed|pd",
}


def endpoint_of(name: str) -> frozenset[str]:
    """The endpoint that a name speaks of, which is one for "os_days" and "died"; empty for "status"."""
    words = {
        next((word for word, same in _SYNONYMS.items() if names.is_called(own, same)), own)
        for own in names.endpoint_words(name)
    }
    is_qualified = "os" in words and "free" in words
    return frozenset(words - {"os"} if is_qualified else words)


def follow_up_columns(table: Table) -> list[Column]:
    """Columns that could each be an endpoint's time: named as one, and filled in for nearly everyone."""
    named = [c for c in table.columns.values() if names.may_be_time(c.name) or names.is_endpoint(c.name)]
    return [c for c in named if c.is_measured and c.distinct > 4 and c.missing.mean() < 0.2]


def _before(time: Column, other: Column) -> np.ndarray | None:
    early, same = time.numbers < other.numbers, time.numbers == other.numbers
    is_nested = early.sum() >= 5 and same.mean() >= 0.1 and np.mean(time.numbers > other.numbers) <= 0.02
    return early if is_nested else None


def ends_early(table: Table, time: Column) -> np.ndarray | None:
    """The patients whose time stops before that of a longer endpoint, which takes an event of their own.

    Progression-free survival equals overall survival unless the disease progresses first.
    """
    return next(
        (rows for other in follow_up_columns(table) if (rows := _before(time, other)) is not None), None
    )


def agrees(event: Column, early: np.ndarray) -> bool:
    """Whether the patients whose time stops early have, all but a few, one value of an event column."""
    counts = np.bincount(event.levels.index[early] + 1)
    return bool(counts.max() >= 0.97 * early.sum())


def partners(table: Table, time: Column, events: list[str]) -> list[str] | None:
    """The events that may be a time's own, or None if the table has no other endpoint to confuse it with."""
    own = endpoint_of(time.name)
    if same := [name for name in events if own and endpoint_of(name) == own]:
        return same
    others = {endpoint_of(c.name) for c in follow_up_columns(table) if c is not time} - {own}
    rivals = [name for name in events if endpoint_of(name) in others and endpoint_of(name)]
    shorter = [rows for other in follow_up_columns(table) if (rows := _before(other, time)) is not None]
    claimed = [name for name in events if any(agrees(table[name], rows) for rows in shorter)]
    rivals += [name for name in claimed if len(events) > 1 and endpoint_of(name) != {"os"}]
    early = ends_early(table, time)
    if early is not None and (fitting := [name for name in events if agrees(table[name], early)]):
        return [name for name in fitting if name not in rivals]
    if early is None and not rivals and (not others or own <= {"os"}):
        return None
    is_survival = own <= {"os"} and early is None
    return [name for name in events if is_survival and endpoint_of(name) <= {"os"} and name not in rivals]
