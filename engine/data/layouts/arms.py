"""Tables that do not name each patient's arm: Prism's columns, merged cells and REDCap's events."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.data.guessing import guess
from engine.data.guessing.doubts import Doubt
from engine.data.layouts.marked_times import unmarked
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.table import Table
from engine.data.tables.text import quote, quotes

Arms = dict[str, dict[str, Column]]  # by the arm's label: its own columns, by the role that they take


def _events_by_arm(table: Table) -> Arms | None:
    """Prism: one time, and a 1 or a 0 under the patient's arm."""
    flags = [c for c in table.columns.values() if c.missing.any() and 0 < c.distinct <= 2]
    flags = [c for c in flags if np.isin(c.numbers[~c.missing], (0, 1)).all()]
    filled = np.sum([~column.missing for column in flags], axis=0)
    if len(flags) < 2 or np.mean(filled == 1) < 0.8 or all(np.nanmin(c.numbers) == 1 for c in flags):
        return None
    return {column.name: {"event": column} for column in flags}


def _times_by_arm(table: Table) -> Arms | None:
    """Nothing but each arm's times, with a mark on those that are censored."""
    columns = list(table.columns.values())
    if len(columns) > guess.MAX_OUTCOMES or not any(map(unmarked, columns)):
        return None
    if not all((unmarked(c) or not c.strays.any()) and c.distinct > 2 for c in columns):
        return None
    if any(names.may_be_time(column.name) or names.is_id(column.name) for column in columns):
        return None
    return {column.name: {"time": column} for column in columns} if len(columns) > 1 else None


def _pairs_by_arm(table: Table) -> Arms | None:
    """Nothing but a time and an event for each arm, as "Placebo days" and "Placebo status"."""
    columns, arms = list(table.columns.values()), {}
    for time, event in zip(columns[::2], columns[1::2], strict=False):
        label = names.shared_words(time.name, event.name)
        if not label or not names.may_be_time(time.name) or event.distinct > 3:
            return None
        arms[label] = {names.unit_within(time.name) or "time": time, "event": event}
    alike = len({tuple(own) for own in arms.values()}) == 1
    return arms if alike and len(arms) > 1 and 2 * len(arms) == len(columns) else None


def stack(table: Table, roles: Roles) -> Table | None:
    """Arms side by side, as in GraphPad Prism and in textbooks."""
    arms = _events_by_arm(table) or _times_by_arm(table) or _pairs_by_arm(table)
    if not arms or table.find(roles.arm or ""):
        return None
    used = [column.name for own in arms.values() for column in own.values()]
    if any(names.is_arm(name) for name in table.columns if name not in used):
        return None
    rows = {label: np.flatnonzero(~next(iter(own.values())).missing) for label, own in arms.items()}
    stacked = table.take(np.concatenate(list(rows.values()))).renumbered()
    cells = {"arm": pd.Series(np.repeat(list(arms), [len(each) for each in rows.values()]))}
    for role in next(iter(arms.values())):
        cells[role] = pd.concat([arms[label][role].cells.iloc[rows[label]].astype(object) for label in arms])
    columns = {name: column for name, column in stacked.columns.items() if name not in used}
    if set(columns) & set(cells):
        return None
    columns |= {role: Column.from_series(role, values) for role, values in cells.items()}
    note = f"Each arm has its own column: {quotes(used)} were put one under another, as {quotes(cells)}."
    return replace(stacked, columns=columns).noting(note)


def fill_down(table: Table, roles: Roles) -> Table | None:
    """An arm written once at the top of its patients, as merged cells become when saved as text."""
    column = table.find(roles.arm or next(filter(names.is_arm, table.columns), ""))
    if column is None or column.missing[0] or "incomplete-rows" in roles.confirm:
        return None
    if not 1 < (~column.missing).sum() == column.distinct <= len(table) / 3:
        return None
    if "arm-blocks" not in roles.confirm:
        raise Doubt(
            f"Column {quote(column.name)} names each arm once, and is blank in the rows below, as merged "
            "cells are.",
            {"Give each row the arm that is named above it": {"confirm": ("arm-blocks",)}},
        )
    above = np.maximum.accumulate(np.where(column.missing, 0, np.arange(len(table))))
    note = f"A blank in {quote(column.name)} was read as the arm named above it."
    return table.with_columns(column.take(above)).noting(note)


def add_arm(table: Table, roles: Roles) -> Table | None:
    """REDCap's own arms, which it exports only as the end of each event's name: "baseline_arm_2"."""
    events = table.find("redcap_event_name") or table.find("Event Name")
    if events is None or not events.is_text or any(map(names.is_arm, table.columns)):
        return None
    found = events.cells.str.extract(r"_arm_(\d+)$|\(Arm \d+: (.+)\)$")
    arm = Column.from_series("arm", found[0].fillna(found[1]))
    if arm.distinct < 2 or arm.missing.any():
        return None
    return table.with_columns(arm).noting(f"The column 'arm' was made from the arms in {quote(events.name)}.")
