"""One endpoint in a table: which rows are analysed, and each one's arm, time and event."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.data import layouts
from engine.data.building import times
from engine.data.guessing import follow_up_doubts as doubts
from engine.data.guessing import guess, naming, outcome
from engine.data.guessing.designs import check_design
from engine.data.guessing.doubts import Doubt
from engine.data.guessing.event_column import check_blanks, event_column, holds_moments
from engine.data.guessing.missing_codes import about_codes
from engine.data.guessing.repeated_rows import check_one_row_each, settle_repeats
from engine.data.guessing.screening import Outcome
from engine.data.layouts import intervals, measurements
from engine.data.roles import Roles
from engine.data.tables.table import Table
from engine.data.tables.text import counted, name_key, natural_order, quote, quotes, spell
from engine.errors import InputError


@dataclass(frozen=True)
class FollowUp:
    patients: Table  # one row each, before any is left out
    table: Table  # the rows that are analysed
    roles: Roles  # with nothing left unsaid
    arm: np.ndarray  # (rows,) positions in `arm_levels(roles)`
    time: np.ndarray  # (rows,) positive
    event: np.ndarray
    competing: np.ndarray | None
    event_name: str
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
    def competing_name(self) -> str:
        if self.competing is None:
            return naming.COMPETING_EVENT
        return (
            self.roles.competing_name
            or naming.outcome_name(self.roles.competing_value)
            or naming.COMPETING_EVENT
        )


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


def _settle_time(table: Table, roles: Roles) -> Roles:
    if roles.start is None and roles.end is None:
        proposal = guess.time_column(table, roles.event and table[roles.event].name)
        if roles.time is None and not proposal.certain and (found := intervals.find(table, roles)):
            return replace(roles, start=found.start, end=found.stop)
        return replace(roles, time=_column_for(table, roles.time, "time", proposal))
    if roles.time is None and roles.start is not None and roles.end is not None:
        return replace(roles, start=table[roles.start].name, end=table[roles.end].name)
    raise InputError("Give either a time column or both a start and an end (--time, or --start and --end).")


def _settle_id(table: Table, roles: Roles, strict: bool) -> str | None:
    if roles.id is not None:
        return roles.id and table[roles.id].name
    return guess.id_column(table) if strict else layouts.likely_id(table, roles)


def _settle_columns(table: Table, roles: Roles, strict: bool) -> Roles:
    """Every role's column, by the name that it has in the file."""
    roles = _settle_time(table, roles)
    roles = replace(
        roles,
        event=_column_for(table, roles.event, "event", guess.event_column(table, roles.time)),
        otherwise=roles.otherwise and table[roles.otherwise].name,
        id=_settle_id(table, roles, strict),
    )
    roles = settle_arm_column(table, roles)
    used = [name for name in (roles.time, roles.end, roles.otherwise, roles.arm) if name]
    used += [] if roles.otherwise and holds_moments(table[roles.event]) else [roles.event or ""]
    if twice := [name for name in used if used.count(name) > 1]:
        raise InputError(f"Column {quote(twice[0])} has two roles. Time, event and arm each need their own.")
    return roles


class _Rows:
    """The rows that are still in the analysis, and why the others are not."""

    def __init__(self, table: Table, roles: Roles, strict: bool) -> None:
        self.table, self.roles, self.strict = table, roles, strict
        self.events = event_column(table, roles)
        self.excluded: list[dict[str, Any]] = []
        self.warnings: list[str] = []

    def leave_out(self, lost: np.ndarray, reason: str) -> None:
        if lost.any():
            self.excluded.append({"reason": reason, "rows": int(lost.sum())})
            self.table, self.events = self.table.take(~lost), self.events.take(~lost)

    def _groups(self, what: str) -> dict[str, np.ndarray]:
        event, groups = outcome.rows_with(self.events, self.roles.event_value), {}
        if what != "event status":
            groups = {"without the event": ~event & ~self.events.missing, "with the event": event}
        for levels in arm_levels(self.roles) if what != "arm" else ():
            groups[f"in arm {quotes(levels)}"] = outcome.rows_with(self.table[self.roles.arm], levels)
        return groups

    def require(self, lacking: np.ndarray, what: str, *roles: str | None) -> None:
        """Leaves out the rows that lack a role, unless that would bias the comparison."""
        if not lacking.any():
            return
        table, named = self.table, [name for name in roles if name]
        columns = quotes(named)
        if self.strict or lacking.all():
            raise InputError(
                f"There is no {what} ({columns}) in {table.locate(lacking)}. Fill it in, or remove the row."
            )
        groups = self._groups(what)
        empties_arm = any(lacking[rows].all() for who, rows in groups.items() if who.startswith("in arm"))
        answers = (
            doubts.other_end_answers(table, self.roles, lacking, groups["with the event"])
            if what == "time"
            else {}
        )
        if (tie := doubts.tie_between(lacking, groups)) and (answers or not empties_arm):
            names = [name for name in named if table[name].missing[lacking].any()]
            blank = f"Columns {quotes(names)} are" if len(names) > 1 else f"Column {quotes(names)} is"
            problem = f"{blank} blank for {tie}. Leaving them out biases the results."
            if "incomplete-rows" not in self.roles.confirm:
                anyway = {"Leave them out all the same": {"confirm": ("incomplete-rows",)}}
                raise Doubt(
                    problem + ("" if answers else " Fill in the blanks if you can."), answers | anyway
                )
            self.warnings.append(problem)
        self.leave_out(lacking, f"no {what} ({columns}), in {table.locate(lacking, most=20, origin=False)}")


def _about_columns(table: Table, given: Roles, roles: Roles) -> list[str]:
    warnings = []
    for role in ("time", "start", "end", "otherwise", "event", "arm"):
        said, name = getattr(given, role), getattr(roles, role)
        if said and name_key(said) in table.short_names:
            warnings.append(f"Several columns are headed {quote(said)}. The first, {quote(name)}, was read.")
        warnings += table[name].warnings if name else ()
    return list(dict.fromkeys(warnings))


def read_follow_up(table: Table, given: Roles, strict: bool = False) -> FollowUp:
    """`strict` is for a frame: its rows are taken to be patients, and none may lack an arm, time or event."""
    table = (measurements.read(table, given) or table) if strict else table
    roles = _settle_columns(table, given, strict)
    has_layout = not strict and layouts.patient_column(table, roles) is not None
    roles = settle_repeats(table, roles, has_layout)
    roles = replace(roles, blank_event="unknown") if strict else roles
    if not strict:
        if not has_layout:
            check_one_row_each(table, roles.id)
        doubts.check_pairing(table, roles)
        roles = outcome.settle_event_values(event_column(table, roles), roles)
        table = layouts.one_row_each(table, roles) if has_layout else table
    check_one_row_each(table, roles.id)
    roles = outcome.settle_arms(table[roles.arm], roles)
    roles = outcome.settle_event_values(table[roles.event], roles) if strict else roles
    roles = times.settle_unit(table, roles)

    rows = _Rows(table, roles, strict)
    rows.require(table[roles.arm].missing, "arm", roles.arm)
    arms = rows.table[roles.arm]
    compared = outcome.rows_with(arms, roles.control + roles.treated + roles.compare)
    rows.leave_out(~compared, f"in another arm: {quotes(arms.take(~compared).levels.labels)}")
    time = times.read_times(rows.table, roles)
    notes = []
    if roles.followed_to:
        ended = outcome.rows_with(rows.events, roles.event_value + roles.competing_value)
        blanks = np.isnan(time).sum()
        time = times.with_fixed_end(rows.table, roles, time, ~ended & ~rows.events.missing)
        notes.append(
            f"Follow-up ends at {f'{roles.followed_to} {roles.time_unit}'.strip()} for the "
            f"{counted(blanks - np.isnan(time).sum(), 'patient')} with no event and no time."
        )
    rows.require(np.isnan(time), "time", roles.time, roles.start, roles.end, roles.otherwise)
    time = time[~np.isnan(time)]
    if not strict:
        doubts.check_late_entry(rows.table, roles)
        ended = outcome.rows_with(rows.events, roles.event_value + roles.competing_value)
        doubts.check_placeholders(roles, time, ended)
        notes += check_blanks(rows.table, roles, ~ended)
        doubts.check_event_times(rows.table, roles, time, outcome.rows_with(rows.events, roles.event_value))
    time = time[~rows.events.missing]
    rows.require(rows.events.missing, "event status", roles.event)

    arm = np.zeros(len(time), int)
    for position, levels in enumerate(arm_levels(roles)):
        own = outcome.rows_with(rows.table[roles.arm], levels)
        if not own.any():
            remedy = ". Leave that arm out" if len(arm_levels(roles)) > 2 else ": one arm is left"
            raise InputError(f"No patient in arm {quotes(levels)} has a time and an event status{remedy}.")
        arm[own] = position
    event, competing, warnings = outcome.read_events(rows.events, roles)
    positive, zero_warnings = times.lift_zeros(time, roles.time_unit or "")
    warnings += zero_warnings + rows.warnings + _about_columns(table, given, roles)
    codes = about_codes(roles.time, time) if roles.time else []
    about_length = [] if strict else doubts.about_length(rows.table, roles, time)
    warnings += codes or about_length
    if roles.otherwise:
        notes.append(
            f"Follow-up ends at {quote(roles.time or roles.end)} or, where that is blank, "
            f"at {quote(roles.otherwise)}."
        )
    said = roles.event_name or naming.event_name(rows.table, rows.events, roles.event_value)
    if said == naming.THE_EVENT and competing is not None:
        said = naming.outcome_name(roles.event_value) or said
    zero_time = float(positive.min()) if zero_warnings else None
    kept = rows.table.noting(*notes)
    if not strict:
        check_design(kept, roles, Outcome(positive, event, arm > 0, competing))
    return FollowUp(
        table, kept, roles, arm, positive, event, competing, said, zero_time, rows.excluded, warnings
    )
