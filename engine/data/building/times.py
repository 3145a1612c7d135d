"""Each patient's follow-up time: from one column, from two dates, or from one column else another."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.data.covariate import settled_numbers
from engine.data.guessing import naming
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.dates import date_order, day_numbers, holds_dates, with_serials
from engine.data.tables.durations import DAYS_IN
from engine.data.tables.table import Table
from engine.data.tables.text import counted, listing, quote, quotes
from engine.errors import InputError


def _refuse_unread(table: Table, column: Column, values: np.ndarray, expected: str) -> None:
    unread = ~column.missing & ~np.isfinite(values)
    if unread.any():
        raise InputError(
            f"Column {quote(column.name)} must hold {expected}, but has {quotes(column.spelled(unread), 3)} "
            f"in {table.locate(unread)}. Correct the entry, or leave it blank."
        )


def _durations(table: Table, column: Column, unit: str | None) -> np.ndarray:
    if holds_dates(column):
        raise InputError(
            f"Column {quote(column.name)} holds dates, not durations. "
            "Give a start and an end date (--start COL --end COL)."
        )
    _refuse_unread(table, column, column.numbers, "times as numbers")
    if column.unit and unit in DAYS_IN:  # a duration proper, which knows its own length
        return column.numbers * (DAYS_IN[column.unit] / DAYS_IN[unit])
    return settled_numbers(column)


def are_dates(columns: list[Column]) -> bool:
    """Dates, or the day numbers that Excel, SAS and Stata keep them as."""
    return any(map(holds_dates, columns)) or all(
        np.fmin.reduce(column.numbers) > 5_000 and pd.Series(column.numbers).median() < 80_000
        for column in columns
    )


def _first_known(first: np.ndarray, *rest: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(first), rest[0], first) if rest else first


def _between(table: Table, roles: Roles) -> np.ndarray:
    columns = [table[name] for name in (roles.start, roles.end, roles.otherwise) if name]
    if columns[0] is columns[1]:
        raise InputError(f"{quote(roles.start)} is both the start and the end. Choose two different columns.")
    if any(map(holds_dates, columns)):
        order = date_order(columns, roles.dates)
        start, *ends = with_serials(columns, [day_numbers(column, order) for column in columns])
        for column, days in zip(columns, (start, *ends), strict=True):
            _refuse_unread(table, column, days, "whole dates")
    else:
        start, *ends = (_durations(table, column, None) for column in columns)
    if not are_dates(columns[:2]):  # such as ages at entry and exit, which are already in the unit
        return _first_known(*ends) - start
    if roles.time_unit not in DAYS_IN:
        raise InputError(f"Dates give no time in {quote(roles.time_unit)}. Use one of {listing(DAYS_IN)}.")
    return (_first_known(*ends) - start) / DAYS_IN[roles.time_unit]


def _stated(table: Table, roles: Roles) -> np.ndarray:
    columns = [table[name] for name in (roles.time, roles.otherwise) if name]
    units = [names.unit_within(column.name) for column in columns if not column.unit]
    if len(set(units) - {None}) > 1:
        raise InputError(
            f"{quotes(column.name for column in columns)} are in different units, "
            f"{listing(map(str, units))}. "
            "Put them in one."
        )
    return _first_known(*(_durations(table, column, roles.time_unit) for column in columns))


def tied(time: np.ndarray) -> np.ndarray:
    """Times that differ only by floating-point error become one, with the tolerance of R's `aeqSurv`.

    It is relative to the median time, not the mean, so that one absurd entry cannot tie the rest.
    """
    known = np.isfinite(time)
    different = np.unique(np.append(time[known], 0.0))
    close = np.diff(different) <= np.sqrt(np.finfo(float).eps) * np.median(np.abs(different))
    if not close.any():
        return time
    group = np.append(0, np.cumsum(~close))
    shared = different[np.append(True, ~close)]
    several = np.bincount(group) > 1
    shared[several] = [float(f"{value:.12g}") for value in shared[several]]  # 12, not 11.999999999999996
    shared[group[different == 0]] = 0
    return np.where(known, shared[group[np.searchsorted(different, np.where(known, time, 0))]], time)


def with_fixed_end(table: Table, roles: Roles, time: np.ndarray, is_censored: np.ndarray) -> np.ndarray:
    """Those with no event and no time were followed to `roles.followed_to`."""
    end = Column.from_series("", pd.Series([roles.followed_to])).numbers[0]
    if not 0 < end < np.inf:
        raise InputError(
            f"Follow-up must end at a positive number, not {quote(roles.followed_to)} (--followed-to N)."
        )
    if (later := (time > end) & ~is_censored).any():
        raise InputError(
            f"Follow-up cannot have ended at {end:g}: there are events up to {time[later].max():g}, in "
            f"{table.locate(later)}. Give the end in the time's own unit (--followed-to N)."
        )
    return np.where(np.isnan(time) & is_censored, end, time)


def read_times(table: Table, roles: Roles) -> np.ndarray:
    """Each row's time, NaN where it is missing."""
    time = tied(_stated(table, roles) if roles.time else _between(table, roles))
    negative = time < 0
    if negative.any():
        what = (
            f"Column {quote(roles.time)} has"
            if roles.time
            else f"{quote(roles.end)} is before {quote(roles.start)}:"
        )
        raise InputError(
            f"{what} a negative time, {time[negative][0]:g}, in {table.locate(negative)}. "
            "Correct the entry, or leave it blank."
        )
    return time


def lift_zeros(time: np.ndarray, unit: str) -> tuple[np.ndarray, list[str]]:
    """The model works on log time, so a zero becomes half the shortest positive time, in any unit."""
    zero = time == 0
    if zero.all():
        raise InputError("Every time is zero. Choose the column that holds the follow-up time.")
    if not zero.any():
        return time, []
    lifted = time[~zero].min() / 2
    warning = (
        f"{counted(zero.sum(), 'patient')} had a time of zero: kept, at half the shortest positive time "
        f"({f'{lifted:.3g} {unit}'.strip()})."
    )
    return np.where(zero, lifted, time), [warning]


def settle_unit(table: Table, roles: Roles) -> Roles:
    if roles.time_unit is not None:
        return replace(roles, time_unit=names.unit_called(roles.time_unit) or roles.time_unit.strip())
    if roles.time:
        return replace(roles, time_unit=naming.time_unit(table, table[roles.time]))
    return replace(roles, time_unit="days" if are_dates([table[roles.start], table[roles.end]]) else "")
