"""Choosing among the several rows of each patient."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.data.guessing import guess, outcome
from engine.data.guessing.event_column import event_column
from engine.data.guessing.repeated_rows import are_different_people
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.table import Table


def patient_numbers(column: Column) -> np.ndarray:
    """0 for the first patient's rows, 1 for the next's, and so on; -1 where there is no ID."""
    return pd.factorize(column.cells.str.lower() if column.is_text else column.cells)[0]


@dataclass(frozen=True)
class PatientRows:
    patient: np.ndarray  # (rows,) numbered from 0
    when: np.ndarray  # (rows,) puts a patient's rows in order

    @cached_property
    def order(self) -> np.ndarray:
        return np.lexsort((self.when, self.patient))

    @property
    def count(self) -> int:
        return int(self.patient.max()) + 1

    def first(self, among: np.ndarray | None = None) -> np.ndarray:
        """(patients,) each one's earliest row among some, or -1."""
        return self._first_of(self.order, among)

    def last(self, among: np.ndarray | None = None) -> np.ndarray:
        return self._first_of(self.order[::-1], among)

    def _first_of(self, order: np.ndarray, among: np.ndarray | None) -> np.ndarray:
        rows = order if among is None else order[among[order]]
        patients, at = np.unique(self.patient[rows], return_index=True)
        found = np.full(self.count, -1)
        found[patients] = rows[at]
        return found

    def cut_by(self, kept: np.ndarray) -> int:
        """How many patients keep some of their rows, but not all."""
        return int(((self.first(kept) >= 0) & (self.first(~kept) >= 0)).sum())

    def varies(self, column: Column) -> np.ndarray:
        """(rows,) where a column is filled in, and not as it first was for that patient."""
        level = patient_numbers(column)
        return ~column.missing & (level != level[self.first(~column.missing)][self.patient])


def values_at(column: Column, rows: np.ndarray) -> Column:
    return column.take(rows).blanked(rows < 0)


def ends_follow_up(table: Table, roles: Roles) -> np.ndarray:
    """The rows with the event, or with one that competes with it."""
    return outcome.rows_with(event_column(table, roles), roles.event_value + roles.competing_value)


def _unnamed_id(table: Table, roles: Roles) -> str | None:
    """A column of many values, each on a few unlike rows with one arm, as chance would never give."""
    could = [c for c in table.columns.values() if max(15, len(table) / 30) <= c.distinct <= len(table) / 1.3]
    could = [c for c in could if not c.missing.any() and not np.nansum(c.numbers % 1)]
    could = [c for c in could if c.name != roles.time and not names.may_be_time(c.name)]
    could = [c for c in could if not names.is_grouping(c.name) and c.name != roles.cluster]
    arm = table.find(roles.arm or guess.arm_column(table).likely or "") if could else None
    if arm is None or arm.distinct < 2:
        return None
    for column in sorted(could, key=lambda column: -column.distinct)[:10]:
        rows = PatientRows(patient_numbers(column), np.arange(len(table)))
        if np.bincount(rows.patient).max() > len(table) / 8 or rows.varies(arm).any():
            continue
        if are_different_people(table, rows.patient):
            continue
        first = rows.first()[rows.patient]
        unlike = (
            rows.varies(c) | (c.missing != c.missing[first])
            for c in table.columns.values()
            if c.distinct < len(table)
        )
        if np.mean(rows.first(~arm.missing) < 0) < 0.2 and any(differs.mean() > 0.15 for differs in unlike):
            return column.name
    return None


def id_column(table: Table, roles: Roles) -> str | None:
    """By its name, or else by the data."""
    return guess.id_column(table) or _unnamed_id(table, roles)
