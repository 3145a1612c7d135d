"""What to call the endpoint, its event and its time unit, from what the file says of them."""

import re
from collections.abc import Sequence

import numpy as np

from engine.data.guessing import meanings
from engine.data.guessing.event_column import BLANK
from engine.data.guessing.guess import is_adam, yes_level
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.dates import day_numbers
from engine.data.tables.table import Table
from engine.data.tables.text import natural_order

THE_EVENT, COMPETING_EVENT = "the event", "a competing event"  # what they are called when nothing tells

_EVENTS = {
    "os|overallsurvival": "death",
    "pfs|progressionfreesurvival": "progression or death",
    "dfs|diseasefreesurvival": "recurrence or death",
    "rfs|relapsefreesurvival": "relapse or death",
    "ttp": "progression",
}


def _parameter(table: Table, name: str) -> str:
    """An ADaM column's value, if it is the same in every row."""
    column = table.find(name)
    return column.sample[0] if column and column.distinct == 1 and is_adam(table) else ""


def _counts_adam_days(table: Table, column: Column) -> bool:
    """Whether a time is the days from ADaM's start date to its analysis date, with or without the first."""
    start, end = table.find("STARTDT"), table.find("ADT")
    if start is None or end is None:
        return False
    rows = np.arange(min(len(table), 50))
    days = day_numbers(end.take(rows), "day-first") - day_numbers(start.take(rows), "day-first")
    return bool(np.isin(column.numbers[rows] - days, (0, 1)).mean() > 0.9)


def time_unit(table: Table, column: Column) -> str:
    hints = (_parameter(table, "AVALU"), column.name, column.label, _parameter(table, "PARAM"))
    stated = column.unit or next(filter(None, map(names.unit_within, hints)), "")
    return stated or ("days" if _counts_adam_days(table, column) else "")


def endpoint_name(table: Table, column: Column) -> str:
    """What to call the endpoint of rows that share one value of `column`."""
    if parameter := _parameter(table, "PARAM"):
        stem, _, brackets = parameter.rpartition("(")
        return stem.strip() if stem.strip() and names.unit_called(brackets) else parameter
    value = column.levels.labels[0]
    return f"{column.name} {value}" if np.isfinite(natural_order(value)[0]) else value


def event_called(endpoint: str) -> str | None:
    """The event that an endpoint's usual name stands for."""
    if endpoint.lower().startswith("time to "):
        return endpoint.lower().removeprefix("time to ")
    return next((event for name, event in _EVENTS.items() if names.is_called(endpoint, name)), None)


def outcome_name(values: Sequence[str]) -> str | None:
    """One of several outcomes by its own values, if they are words such as "Relapse"."""
    if all(names.is_called(value, "dead|died|death|deceased") for value in values):
        return "death"
    if any(names.is_called(v, "yes|true|event|other|competing(event|risk)?") for v in values):
        return None
    are_words = all(re.match(r"[^\W\d]{3}", value) for value in values)
    return " or ".join(v if v.isupper() else v.lower() for v in values) if are_words else None


def event_name(table: Table, column: Column, values: Sequence[str]) -> str:
    parameter = _parameter(table, "PARAM").partition("(")[0].strip().lower()
    if parameter.startswith("time to "):
        return parameter.removeprefix("time to ")
    if names.is_called(parameter, "progressionfreesurvival"):
        return "progression or death"
    is_mark = tuple(values) == yes_level(column) or BLANK in column.levels.labels
    words = dict(zip(column.levels.labels, meanings.meanings(column), strict=True))
    said = [column.name] if is_mark and BLANK not in values else [words.get(v, v) for v in values]
    dated = "(dateof)?(dead|died|death|deceased)(dt|date)?"
    died = all(meanings.is_death(word) or names.is_called(word, dated) for word in said)
    return "death" if died or parameter == "overall survival" else THE_EVENT
