"""Choosing among the several rows of each patient."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.data import outcome
from engine.data.column import Column
from engine.data.event_column import event_column
from engine.data.roles import Roles
from engine.data.table import Table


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
