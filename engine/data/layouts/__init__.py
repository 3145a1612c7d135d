"""The ways in which a table departs from one row a patient, with a time, an event and an arm.

Each layout is one recogniser. It returns None for a table that is not of its kind, and otherwise the
table put right, with a note of what it did. Where the file leaves doubt, it raises a `Doubt`.
"""

import numpy as np

from engine.data.guessing.outcome import rows_with
from engine.data.layouts import (
    arms,
    frequencies,
    intervals,
    marked_times,
    measurements,
    patient_rows,
    visits,
)
from engine.data.roles import Roles
from engine.data.tables.column import Column
from engine.data.tables.table import Table

# These can be seen before any column has a role, and may add the columns that take one.
_OF_COLUMNS = (
    arms.stack,
    marked_times.split,
    frequencies.expand,
    arms.fill_down,
    arms.add_arm,
    measurements.read,
)
# These need to know the time and the event, to find where each patient's follow-up ends.
_OF_ROWS = (intervals.collapse, visits.collapse)


def arrange_columns(table: Table, roles: Roles) -> Table:
    for recognise in _OF_COLUMNS:
        table = recognise(table, roles) or table
    return table


def one_row_each(table: Table, roles: Roles) -> Table:
    return next(filter(None, (collapse(table, roles) for collapse in _OF_ROWS)), table)


def patient_column(table: Table, roles: Roles) -> str | None:
    """Where rows are intervals or visits, the column that says whose they are, or "" if their order does."""
    found = intervals.find(table, roles) or visits.find(table, roles)
    return found.id if found else None


def likely_id(table: Table, roles: Roles) -> str | None:
    found = patient_column(table, roles)
    return patient_rows.id_column(table, roles) if found is None else found


def count_patients(table: Table, roles: Roles, events: Column) -> tuple[np.ndarray, int]:
    """How many patients of the chosen arms ever have each of a column's values, and how many have any."""
    found = intervals.find(table, roles) or visits.find(table, roles)
    patient = found.rows.patient if found else np.arange(len(table))
    level, chosen = events.levels.index, roles.control + roles.treated + roles.compare
    counted = level >= 0
    if roles.control and chosen != roles.control:
        counted &= np.isin(patient, patient[rows_with(table[roles.arm], chosen)])
    counts = [len(np.unique(patient[counted & (level == at)])) for at in range(len(events.levels.labels))]
    return np.array(counts), len(np.unique(patient[counted]))
