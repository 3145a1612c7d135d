"""One endpoint in a table: which rows are analysed, and each one's arm, time and event."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.data import guess, outcome
from engine.data.missing_codes import about_codes
from engine.data.repeated_rows import check_one_row_each
from engine.data.roles import Roles
from engine.data.screening import Outcome
from engine.data.table import Table
from engine.data.text import natural_order, quote, quotes, spell
from engine.errors import InputError


@dataclass(frozen=True)
class FollowUp:
    table: Table  # the rows that are analysed
    roles: Roles  # with nothing left unsaid
    arm: np.ndarray  # (rows,) positions in `arm_levels(roles)`
    time: np.ndarray  # (rows,) positive
    event: np.ndarray
    competing: np.ndarray | None
    zero_time: float | None  # what stands for a time of zero, if there was one
    excluded: list[dict[str, Any]]
    warnings: list[str]

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.time, self.event, self.arm > 0, self.competing)

    @property
    def ids(self) -> tuple[str, ...]:
        if not self.roles.id:
            return tuple(map(str, self.table.rows))
        column = self.table[self.roles.id]
        cells = zip(column.cells.tolist(), column.missing, self.table.rows, strict=True)
        return tuple(f"row {row}" if missing else spell(cell) for cell, missing, row in cells)

    @property
    def event_name(self) -> str:
        roles = self.roles
        return roles.event_name or guess.event_name(self.table, self.table[roles.event], roles.event_value)

    @property
    def competing_name(self) -> str:
        if self.competing is None:
            return guess.COMPETING_EVENT
        return self.roles.competing_name or guess.competing_name(self.roles.competing_value)


def arm_levels(roles: Roles) -> list[tuple[str, ...]]:
    """The values of the arm column that make up each arm, the control first."""
    return list(filter(None, [roles.control, roles.treated, *((label,) for label in roles.compare)]))


def _arm_label(levels: Sequence[str]) -> str:
    """A bare code reads badly in a sentence, so it becomes "Arm 1"."""
    coded = all(
        np.isfinite(natural_order(level)[0]) or level.lower() in ("true", "false") for level in levels
    )
    return ("Arm " if coded else "") + " or ".join(levels)


def arm_labels(roles: Roles) -> tuple[str, ...]:
    labels = list(map(_arm_label, arm_levels(roles)))
    labels[0] = roles.control_name or labels[0]
    if roles.treated or len(labels) == 2:
        labels[1] = roles.treated_name or labels[1]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"Both arms are called {quote(twice[0])}. Give them different names.")
    return tuple(labels)


def _column_for(table: Table, given: str | None, role: str, proposal: guess.Guess) -> str:
    if given is not None:
        return table[given].name
    if proposal.certain and proposal.likely:
        return proposal.likely
    flags = f"--{role} COL" + (", or --start COL --end COL for dates" if role == "time" else "")
    candidates = proposal.candidates + (tuple(guess.date_columns(table)) if role == "time" else ())
    raise InputError(
        f"Choose the {role} column ({flags}). The candidates are {quotes(candidates or table.columns, 30)}."
    )


def settle_arm_column(table: Table, roles: Roles) -> Roles:
    proposal = guess.arm_column(table, roles.control + roles.treated + roles.compare)
    return replace(roles, arm=_column_for(table, roles.arm, "arm", proposal))


def _settle_columns(table: Table, roles: Roles) -> Roles:
    """Every role's column, by the name that it has in the file."""
    if roles.start is None and roles.end is None:
        roles = replace(roles, time=_column_for(table, roles.time, "time", guess.time_column(table)))
    elif roles.time is None and roles.start is not None and roles.end is not None:
        roles = replace(roles, start=table[roles.start].name, end=table[roles.end].name)
    else:
        raise InputError(
            "Give either a time column or both a start and an end (--time, or --start and --end)."
        )
    roles = replace(
        roles,
        event=_column_for(table, roles.event, "event", guess.event_column(table)),
        id=guess.id_column(table) if roles.id is None else roles.id and table[roles.id].name,
    )
    roles = settle_arm_column(table, roles)
    used = [name for name in (roles.time, roles.end, roles.event, roles.arm) if name]
    if twice := [name for name in used if used.count(name) > 1]:
        raise InputError(f"Column {quote(twice[0])} has two roles. Time, event and arm each need their own.")
    return roles


def _keep(
    table: Table, kept: np.ndarray, lacking: str, excluded: list[dict[str, Any]], strict: bool
) -> Table:
    if kept.all():
        return table
    if strict or not kept.any():
        raise InputError(f"There is no {lacking} in {table.places(~kept)}. Fill it in, or remove the row.")
    reason = f"no {lacking}, in {table.places(~kept, most=20, origin=False)}"
    excluded.append({"reason": reason, "rows": int((~kept).sum())})
    return table.take(kept)


def read_follow_up(table: Table, given: Roles, strict: bool = False) -> FollowUp:
    """With `strict`, a row that lacks an arm, a time or an event is an error, and not left out."""
    roles, excluded = _settle_columns(table, given), list[dict[str, Any]]()
    check_one_row_each(table, roles.id)
    roles = outcome.settle_arms(table[roles.arm], roles)
    roles = outcome.settle_unit(table, outcome.settle_event_values(table[roles.event], roles))

    table = _keep(table, ~table[roles.arm].missing, f"arm ({quote(roles.arm)})", excluded, strict)
    compared = outcome.rows_with(table[roles.arm], roles.control + roles.treated + roles.compare)
    if not compared.all():
        others = table[roles.arm].take(~compared).levels.labels
        excluded.append({"reason": f"in another arm: {quotes(others)}", "rows": int((~compared).sum())})
        table = table.take(compared)
    time = outcome.read_times(table, roles)
    timed = quotes(filter(None, (roles.time, roles.start, roles.end)))
    table, time = _keep(table, ~np.isnan(time), f"time ({timed})", excluded, strict), time[~np.isnan(time)]
    known = ~table[roles.event].missing
    table, time = _keep(table, known, f"event status ({quote(roles.event)})", excluded, strict), time[known]

    arm = np.zeros(len(table), int)
    for position, levels in enumerate(arm_levels(roles)):
        rows = outcome.rows_with(table[roles.arm], levels)
        if not rows.any():
            remedy = ". Leave that arm out" if len(arm_levels(roles)) > 2 else ": one arm is left"
            raise InputError(f"No patient in arm {quotes(levels)} has a time and an event status{remedy}.")
        arm[rows] = position
    event, competing, warnings = outcome.read_events(table[roles.event], roles)
    positive, zero_warnings = outcome.lift_zeros(time, roles.time_unit or "")
    warnings += zero_warnings
    if event.all() and not known.all():
        warnings.append(
            f"Every patient left has the event. If a blank in {quote(roles.event)} means censored, "
            "fill it in: without those patients the results are wrong."
        )
    warnings += about_codes(roles.time, time) if roles.time else []
    zero_time = float(positive.min()) if zero_warnings else None
    return FollowUp(table, roles, arm, positive, event, competing, zero_time, excluded, warnings)
