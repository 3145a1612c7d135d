"""Which columns to propose as covariates, and the reason for each that is left out."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.data.covariate import FEW_VALUES, MAX_LEVELS, is_mostly_numbers
from engine.data.guessing.guess import flagged_level
from engine.data.guessing.later_columns import ONLY_WITH_EVENT, marked_only_among, sign_of_arm, sign_of_later
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.dates import holds_dates
from engine.data.tables.table import Table
from engine.data.tables.text import quote


class Outcome(NamedTuple):
    time: np.ndarray
    event: np.ndarray
    arm: np.ndarray
    competing: np.ndarray | None = None


class LeftOut(NamedTuple):
    reason: str
    is_baseline: bool = False  # still fit to group patients by
    is_unsafe: bool = False  # would bias the effects if the user chose it


def rank_correlation(values: np.ndarray, other: np.ndarray) -> float:
    known = np.isfinite(values)
    ranks = [pd.Series(part[known]).rank().to_numpy() for part in (values, other)]
    return float(np.corrcoef(*ranks)[0, 1]) if known.sum() >= 20 and all(map(np.ptp, ranks)) else 0.0


def _gives_away(column: Column, flag: np.ndarray) -> bool:
    """Whether a column tells, all but perfectly, which patients have the flag."""
    rarer = min(flag.sum(), (~flag).sum())
    if rarer < 5:
        return False
    if column.distinct <= min(2 * FEW_VALUES, rarer // 2):
        level = column.levels.index + 1
        flagged, total = np.bincount(level, flag), np.bincount(level)
        return bool(np.minimum(flagged, total - flagged).sum() <= 0.1 * rarer)
    if np.isfinite(column.numbers).all():
        one, other = column.numbers[flag], column.numbers[~flag]
        return bool(one.min() > other.max() or other.min() > one.max())
    return bool((column.missing == flag).all() or (column.missing != flag).all())


def _identifies(column: Column) -> bool:
    if names.is_id(column.name) and column.distinct > FEW_VALUES:
        return True
    if column.distinct < max(10, (~column.missing).sum()) or names.has_word(column.name, "age"):
        return False
    numbers = column.numbers[~column.missing]
    whole = bool((numbers == np.round(numbers)).all())
    counts_up = whole and ((np.diff(numbers) > 0).all() or np.ptp(numbers) == len(numbers) - 1)
    return (
        counts_up
        or (whole and names.is_row_number(column.name))
        or names.has_word(column.name, "id|no|number")
    )


def _unusable(column: Column) -> LeftOut | None:
    known = int((~column.missing).sum())
    if not known:
        return LeftOut("empty")
    if holds_dates(column):
        return LeftOut("dates")
    if _identifies(column):
        return LeftOut("an ID or a row number")
    if not is_mostly_numbers(column) and column.distinct > FEW_VALUES:
        levels = len(column.levels.labels)
        if levels > min(MAX_LEVELS, max(FEW_VALUES, known / 4)):
            return LeftOut(f"free text or an ID, with {levels:,} different values")
    return None


def _unsafe(column: Column, outcome: Outcome, visits: dict[str, str]) -> str | None:
    if _gives_away(column, outcome.arm):
        return "restates the arm"
    if _gives_away(column, outcome.event):
        return "restates the event"
    if outcome.competing is not None and any(
        _gives_away(column, flag) for flag in (outcome.competing, outcome.competing | outcome.event)
    ):
        return "restates the competing event"
    if abs(rank_correlation(column.numbers, outcome.time)) > 0.97:
        return "restates the time"
    if names.analysis_set(column.name, column.label) and column.distinct == 2 and flagged_level(column):
        return "marks an analysis set"
    if names.is_later(column.name, column.label):
        return "named as something measured after randomisation"
    if first := visits.get(column.name):
        return f"named as a visit after randomisation, where {quote(first)} is the baseline"
    if column.is_later:
        return "may be recorded later: it has no value at baseline"
    return None


def _follows(column: Column, time: np.ndarray) -> str | None:
    is_close = column.distinct > 2 and abs(rank_correlation(column.numbers, time)) > 0.8
    return "may be recorded later: it follows the time very closely" if is_close else None


def is_doubt(reason: str) -> bool:
    """Whether a column was left out on a suspicion, which the user is better placed to judge."""
    return reason.startswith(("may be", "named as", "records whether"))


def _flags_of_later(
    table: Table, flags: list[Column], later: list[str], time: np.ndarray
) -> dict[str, LeftOut]:
    """Columns that say whether a later column was measured, or whether its event came before the end."""
    found = {}
    for source in map(table.__getitem__, later):
        before = source.numbers < time
        is_time = (
            source.is_measured and source.distinct > FEW_VALUES and np.mean(source.numbers == time) > 0.1
        )
        for flag in flags:
            if flag.splits_as(source.missing):
                found[flag.name] = f"records whether {quote(source.name)} was measured, after randomisation"
            elif is_time and _gives_away(flag, before):
                found.setdefault(flag.name, f"may be the event that goes with the time {quote(source.name)}")
    return {name: LeftOut(reason, is_unsafe=True) for name, reason in found.items()}


def _causes(flags: list[Column], event: np.ndarray) -> dict[str, LeftOut]:
    """Flags, each too rare to suspect alone, that occur only with the event and together make it up."""
    marks = {f.name: rows for f in flags if (rows := marked_only_among(f, event)) is not None}
    together = np.sum(list(marks.values()), axis=0)
    if len(marks) < 2 or event.sum() < 10 or np.mean(together[event] == 1) < 0.8:
        return {}
    return dict.fromkeys(marks, LeftOut(ONLY_WITH_EVENT, is_unsafe=True))


def _pattern(column: Column) -> bytes:
    """Equal for two columns that split the patients in the same way."""
    return pd.factorize(column.levels.index)[0].tobytes()


def _redundant(table: Table, kept: list[Column]) -> dict[str, LeftOut]:
    found = {}
    seen: dict[bytes, str] = {}
    for column in sorted(kept, key=lambda column: column.is_measured):  # words before their codes
        grouped = re.fullmatch(r"([A-Z]+)GR\d+N?", column.name)  # ADaM's AGEGR1
        if column.distinct <= min(5 * FEW_VALUES, len(table) // 10):
            first = seen.setdefault(_pattern(column), column.name)
            if first != column.name:
                found[column.name] = LeftOut(f"restates {quote(first)}")
                continue
        if grouped and grouped[1] in table.columns:
            found[column.name] = LeftOut(f"a grouping of {quote(grouped[1])}", is_baseline=True)
        elif names.is_site(column.name) and column.distinct > FEW_VALUES:
            found[column.name] = LeftOut(f"{column.distinct} sites, too many to compare", is_baseline=True)
    return found


def screen(
    table: Table, candidates: list[str], outcome: Outcome, known: dict[str, LeftOut] | None = None
) -> dict[str, LeftOut]:
    """The candidates that should not be covariates, in the table's order, with those `known` not to be."""
    found = {name: left for name, left in (known or {}).items() if name in candidates}
    visits = names.later_visits(table.columns, {name for name in candidates if table[name].distinct <= 2})
    for column in (table[name] for name in candidates if name not in found):
        if unusable := _unusable(column):
            found[column.name] = unusable
        elif reason := _unsafe(column, outcome, visits):
            found[column.name] = LeftOut(reason, is_unsafe=True)
        elif column.distinct <= FEW_VALUES and len(column.levels.labels) == 1:
            found[column.name] = LeftOut(
                "constant" + (" where it is filled in" if column.missing.any() else "")
            )
        elif reason := (
            sign_of_arm(column, outcome.arm)
            or sign_of_later(column, outcome.time, outcome.event)
            or _follows(column, outcome.time)
        ):
            found[column.name] = LeftOut(reason, is_unsafe=True)
    flags = [table[name] for name in candidates if table[name].distinct == 2]
    later = [name for name, left in found.items() if left.is_unsafe]
    unsuspected = [
        flag for flag in flags if flag.name not in found or found[flag.name].reason.startswith("may be")
    ]
    found |= _flags_of_later(table, unsuspected, later, outcome.time)
    found = _causes([f for f in flags if not _gives_away(f, outcome.event)], outcome.event) | found
    found |= _redundant(table, [table[name] for name in candidates if name not in found])
    return {name: found[name] for name in candidates if name in found}
