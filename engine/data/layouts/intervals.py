"""Start and stop intervals: the counting-process layout of R's tmerge, Stata's stsplit and SAS's PHREG."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.data.guessing import guess
from engine.data.layouts.patient_rows import PatientRows, ends_follow_up, patient_numbers
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.dates import date_order, day_numbers, holds_dates
from engine.data.tables.table import Table
from engine.data.tables.text import counted, quote
from engine.errors import InputError

_MOST_TRIED = 12  # columns for each part, so that a very wide table is not searched pair by pair


class Intervals(NamedTuple):
    id: str  # "" where only the order of the rows tells whose they are
    start: str
    stop: str
    rows: PatientRows
    gaps: int  # intervals that start some time after the one before them stopped


def _pairs(table: Table, roles: Roles) -> Iterator[tuple[Column, Column]]:
    if roles.start and roles.end:
        yield table[roles.start], table[roles.end]
        return
    full = [c for c in table.columns.values() if c.distinct > 1 and not c.missing.any()]
    starts = [c for c in full if names.is_start(c.name)]
    starts += [c for c in full if not c.strays.any() and c.numbers.min() in (0, 1) and c.numbers.max() > 1]
    stops = [c for c in full if names.is_stop(c.name) or c.name == roles.time]
    stops += [c for c in full if not c.strays.any() and c.distinct > 2]
    for start in list(dict.fromkeys(starts))[:_MOST_TRIED]:
        yield from ((start, stop) for stop in list(dict.fromkeys(stops))[:_MOST_TRIED] if stop is not start)


def _limits(pair: tuple[Column, Column], roles: Roles) -> tuple[np.ndarray, np.ndarray]:
    if not all(map(holds_dates, pair)):
        return pair[0].numbers, pair[1].numbers
    order = date_order(list(pair), roles.dates)
    return day_numbers(pair[0], order), day_numbers(pair[1], order)


def _links(start: np.ndarray, stop: np.ndarray) -> int:
    """The most rows that can start where, or a day after, another stops. It rules out a pair cheaply."""
    values, counts = np.unique(start, return_counts=True)
    stops = pd.Series(stop).value_counts(sort=False)
    return max(int(np.minimum(counts, stops.reindex(values - day, fill_value=0)).sum()) for day in (0, 1))


def _owners(table: Table, roles: Roles, start: np.ndarray, links: int) -> Iterator[tuple[str, np.ndarray]]:
    """Ways to say whose each row is, the likeliest first."""
    named = guess.id_column(table) if roles.id is None else roles.id
    could = [c for c in table.columns.values() if len(table) - 2 * links <= c.distinct < len(table)]
    could = sorted(could, key=lambda c: (c.name != named, abs(c.distinct - (start == start.min()).sum())))
    for column in [c for c in could if roles.id is None or c is table.find(named)][:_MOST_TRIED]:
        if not column.missing.any():
            yield column.name, patient_numbers(column)
    if not roles.id and start[0] == start.min() and links >= (start > start[0]).sum():
        yield "", np.cumsum(start == start[0]) - 1


def _chained(
    rows: PatientRows, start: np.ndarray, stop: np.ndarray, is_id: bool, is_named: bool
) -> int | None:
    """The number of gaps, if a patient's intervals follow one another. A day may be counted inclusively."""
    later = np.diff(rows.patient[rows.order]) == 0
    waits = (start[rows.order][1:] - stop[rows.order][:-1])[later]
    if len(waits) < (1 if is_id or is_named else 3) or waits.min() < -1e-6:
        return None
    gaps = len(waits) - max(np.isclose(waits, 0).sum(), np.isclose(waits, 1).sum())
    return int(gaps) if gaps <= (0.5 if is_id else 0) * len(waits) else None


def find(table: Table, roles: Roles) -> Intervals | None:
    for pair in _pairs(table, roles):
        try:
            start, stop = _limits(pair, roles)
        except InputError:  # if these dates are the trial's, it is asked again
            continue
        if not (stop >= start).all() or np.mean(stop > start) < 0.8:
            continue
        if not np.ptp(stop - start) and len(np.unique(start)) == len(table):  # row numbers from 0 and from 1
            continue
        links = _links(start, stop)
        if not links or (
            start.min() in (0, 1) and 2 * links < (start > start.min()).sum() and pair[0].name != roles.start
        ):
            continue
        for name, patient in _owners(table, roles, start, links):
            rows = PatientRows(patient, start + stop)
            is_named = start.min() == 0 and names.is_start(pair[0].name) and names.is_stop(pair[1].name)
            if (
                gaps := _chained(rows, start, stop, names.is_id(name) or name == (roles.id or None), is_named)
            ) is not None:
                return Intervals(name, pair[0].name, pair[1].name, rows, gaps)
    return None


def _time_column(table: Table, found: Intervals, time: Column, final: np.ndarray) -> Column:
    """The time at each patient's final row, also where the column holds each interval's own length."""
    start, stop = table[found.start].numbers, table[found.stop].numbers
    if not np.allclose(time.numbers, stop - start):
        return time.take(final)
    return replace(time, cells=pd.Series(stop[final] - start[found.rows.first()]))


def collapse(table: Table, roles: Roles) -> Table | None:
    found = find(table, roles)
    if found is None:
        return None
    rows, ended = found.rows, ends_follow_up(table, roles)
    first_event = rows.first(ended)
    final = np.where(first_event < 0, rows.last(), first_event)
    outcomes = [table[name].take(final) for name in (found.stop, roles.event, roles.otherwise) if name]
    outcomes += [_time_column(table, found, table[roles.time], final)] if roles.time else []
    collapsed = table.take(rows.first())
    stop = replace(outcomes[0], is_later=True)
    collapsed = collapsed.with_columns(stop, *outcomes[1:]).noting(
        f"The rows are intervals from {quote(found.start)} to {quote(found.stop)}: "
        f"{counted(len(table), 'row')} "
        f"were joined into {counted(rows.count, 'patient')}, each followed to the first event, with the "
        "covariates and the arm of the first interval."
    )
    if repeats := int(ended.sum() - (first_event >= 0).sum()):
        collapsed = collapsed.warning(
            f"{counted(repeats, 'event')} after a patient's first were not counted."
        )
    if found.gaps:
        collapsed = collapsed.warning(
            f"{counted(found.gaps, 'interval')} began after a gap. Patients were taken to be followed "
            "through it."
        )
    return collapsed
