"""A row for each visit or form, as in REDCap's longitudinal export."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.data.guessing import outcome
from engine.data.layouts.patient_rows import (
    PatientRows,
    ends_follow_up,
    id_column,
    patient_numbers,
    values_at,
)
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.dates import date_order, day_numbers, holds_dates
from engine.data.tables.table import Table
from engine.data.tables.text import counted, quote
from engine.errors import InputError

_VISIT = r"(redcap)?eventname|redcaprepeatinstrument|a?visit(n|no|num|number|name|id|date|day)?|timepoint"
_PERHAPS_VISIT = "period|cycle|day|week|month|year|wave|occasion|assessment|form"
_AT_BASELINE = r"base(line)?|bl|screen\w*|enrol\w*|randomi[sz]\w*|inclusion|entry"


class Visits(NamedTuple):
    id: str
    visit: Column | None
    rows: PatientRows


def _visit_column(table: Table, pattern: str) -> Column | None:
    return next(
        (c for c in table.columns.values() if c.distinct > 1 and names.is_called(c.name, pattern)), None
    )


def _when(table: Table, visit: Column | None) -> np.ndarray:
    """Numbered or dated visits go by their values; named ones by the file's order, with baseline first."""
    if visit is None:
        return np.arange(len(table))
    values = visit.numbers
    if holds_dates(visit):
        values = day_numbers(visit, date_order([visit], None))
    if np.isfinite(values).all():
        return values
    return np.arange(len(table)) - len(table) * _named_baseline(visit)


def _named_baseline(visit: Column) -> np.ndarray:
    labels = visit.levels.labels
    at_baseline = [
        x for x in labels if names.has_word(x, _AT_BASELINE) and not names.has_word(x, "post|after")
    ]
    return outcome.rows_with(visit, at_baseline)


def _is_scattered(table: Table, rows: PatientRows) -> bool:
    """Whether patients have several rows, and some columns are filled in on only one of them."""
    once = [c for c in table.columns.values() if (~c.missing).sum() <= rows.count]
    once = [
        c
        for c in once
        if 2 * (~c.missing).sum() > rows.count and np.bincount(rows.patient, ~c.missing).max() == 1
    ]
    return len(table) > 1.5 * rows.count and len(once) >= 2


def find(table: Table, roles: Roles) -> Visits | None:
    visit = _visit_column(table, _VISIT)
    name = id_column(table, roles) if roles.id is None else roles.id
    if not name or table[name].missing.any() or table[name].distinct == len(table):
        return None
    if _visit_column(table, names.ENDPOINT_COLUMN):
        return None
    patient = patient_numbers(table[name])
    if visit is None and len(table) > 1.5 * table[name].distinct:
        visit = _visit_column(table, _PERHAPS_VISIT)
    rows = PatientRows(patient, _when(table, visit))
    if visit is not None and not rows.varies(visit).any() and not visit.missing.any():
        visit = None
    return Visits(table[name].name, visit, rows) if visit or _is_scattered(table, rows) else None


def _at_baseline(table: Table, found: Visits, roles: Roles) -> np.ndarray:
    """Each patient's first row, those named as baseline, and those up to the one that gives the arm."""
    rows, position = found.rows, np.argsort(found.rows.order)
    randomised = rows.first(~table[roles.arm].missing)
    is_early = (randomised >= 0) & (randomised != rows.last())
    through = np.where(is_early, position[randomised], position[rows.first()])
    baseline = position <= through[rows.patient]
    if found.visit is None:
        return baseline
    if found.visit.is_measured:  # a patient whose first row is a later visit has no baseline
        return baseline & (rows.when <= np.median(rows.when[rows.order[through]]))
    named = _named_baseline(found.visit)
    repeating = table.find("redcap_repeat_instrument")
    if named.any():
        baseline = named | (baseline & (is_early | (rows.first(named) >= 0))[rows.patient])
    return baseline & (repeating.missing if repeating else True)


def _outcomes(table: Table, found: Visits, roles: Roles) -> list[Column]:
    """Follow-up may be recorded once, or brought up to date at each visit until the first event."""
    columns = [table[name] for name in (roles.time, roles.end, roles.otherwise, roles.event) if name]
    rows = found.rows
    if not any(rows.varies(column).any() for column in columns):
        return [values_at(column, rows.first(~column.missing)) for column in columns]
    if found.visit is None:
        raise InputError(
            f"Some patients have several rows with different outcomes, and no column names the visit: see "
            f"{table.locate(np.any([rows.varies(column) for column in columns], axis=0))}. "
            "Remove the extra rows."
        )
    times = columns[0].numbers
    if holds_dates(columns[0]):
        times = day_numbers(columns[0], date_order(columns[:1], roles.dates))
    ended, in_time = ends_follow_up(table, roles), PatientRows(rows.patient, times)
    final = in_time.first(ended)
    chosen = []
    for column in columns:
        known = ~column.missing & np.isfinite(times)
        latest = np.where(in_time.last(known) < 0, rows.last(~column.missing), in_time.last(known))
        once = np.bincount(rows.patient, ~column.missing) == 1
        at_event = (final >= 0) & ~(once & column.missing[final])
        chosen.append(values_at(column, np.where(at_event, final, latest)))
    return chosen


def collapse(table: Table, roles: Roles) -> Table | None:
    found = find(table, roles)
    if found is None:
        return None
    rows, baseline = found.rows, _at_baseline(table, found, roles)
    if (moved := rows.varies(table[roles.arm])).any():
        raise InputError(
            f"A patient's arm ({quote(roles.arm)}) changes between visits, in {table.locate(moved)}. "
            "Choose the column with the arm as randomised."
        )
    columns = []
    for column in table.columns.values():
        at_baseline, ever = rows.first(baseline & ~column.missing), rows.first(~column.missing)
        if column.name in (found.id, roles.arm, roles.start):
            columns.append(values_at(column, ever))
        elif 2 * (at_baseline >= 0).sum() < (ever >= 0).sum():
            columns.append(replace(values_at(column, ever), is_later=True))
        else:
            columns.append(values_at(column, at_baseline))
    collapsed = table.take(rows.first()).with_columns(*columns, *_outcomes(table, found, roles))
    if found.visit and found.visit.name not in (roles.time, roles.start, roles.end, roles.event):
        collapsed = collapsed.without(found.visit)
    return collapsed.noting(
        f"The rows are visits: {counted(len(table), 'row')} were joined into "
        f"{counted(rows.count, 'patient')} "
        f"by {quote(found.id)}, with the covariates as they were at baseline."
    )
