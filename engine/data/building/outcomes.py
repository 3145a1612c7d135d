"""An outcome with no time, yes or no or measured: which rows are analysed, and each one's value."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from engine.data import layouts
from engine.data.building.follow_up import FollowUp, arm_levels, read_follow_up, settle_arm_column
from engine.data.covariate import settled_numbers
from engine.data.guessing import guess, outcome
from engine.data.guessing.repeated_rows import check_one_row_each
from engine.data.roles import Roles
from engine.data.tables.table import Table
from engine.data.tables.text import quote, quotes
from engine.errors import InputError

THE_OUTCOME = "the outcome"  # what a measurement is called when nothing tells


@dataclass(frozen=True, kw_only=True)
class OutcomeColumn(FollowUp):
    """`time` is all ones, and `event` is "yes", or all True for a measurement."""

    kind: Literal["binary", "measured"]
    values: np.ndarray  # (rows,) 0 or 1, or the measurement
    missing: list[int]  # in each arm, the patients left out for want of an outcome


def _read_outcome(table: Table, given: Roles, strict: bool) -> OutcomeColumn:
    roles = settle_arm_column(table, replace(given, outcome=table[given.outcome].name))
    if roles.id is None:
        roles = replace(roles, id=guess.id_column(table) if strict else layouts.likely_id(table, roles))
    check_one_row_each(table, roles.id)
    roles = outcome.settle_arms(table[roles.arm], roles)
    if roles.better not in (("higher",), ("lower",)):
        raise InputError(f"Say which way of {quote(roles.outcome)} is better (--better higher or lower).")
    arm = np.full(len(table), -1)
    for position, levels in enumerate(arm_levels(roles)):
        arm[outcome.rows_with(table[roles.arm], levels)] = position
    lacking = table[roles.outcome].missing & (arm >= 0)
    reasons = {"in another arm": arm < 0, f"no outcome ({quote(roles.outcome)})": lacking}
    excluded = [{"reason": reason, "rows": int(rows.sum())} for reason, rows in reasons.items() if rows.any()]
    missing = np.bincount(arm[lacking], minlength=len(arm_levels(roles))).tolist()
    kept, arm = table.take(~lacking & (arm >= 0)), arm[~lacking & (arm >= 0)]
    column = kept[roles.outcome]
    is_binary = len(column.levels.labels) == 2
    if is_binary:
        yes = outcome.named_levels(column, roles.event_value) or guess.yes_level(column)
        if not yes:
            raise InputError(f"Say which of {quotes(column.levels.labels)} means yes (--event-value V).")
        event, roles = outcome.rows_with(column, yes), replace(roles, event_value=yes)
    else:
        event = np.ones(len(kept), bool)
    return OutcomeColumn(
        table,
        kept,
        roles,
        arm,
        np.ones(len(kept)),
        event,
        None,
        roles.event_name or column.label or column.name,
        None,
        excluded,
        [],
        kind="binary" if is_binary else "measured",
        values=event.astype(float) if is_binary else settled_numbers(column),
        missing=missing,
    )


def read_endpoint(table: Table, given: Roles, strict: bool = False) -> FollowUp:
    """One endpoint of any kind. `strict` is for a frame: see `read_follow_up`."""
    return _read_outcome(table, given, strict) if given.outcome else read_follow_up(table, given, strict)


def outcome_fields(read: FollowUp) -> dict[str, Any]:
    """The fields of a `Trial` or an `Endpoint` that say what kind of outcome it has."""
    roles = read.roles
    if not isinstance(read, OutcomeColumn):
        return {"event_is_good": roles.good_event}
    units = dict(statement.rsplit("=", 1) for statement in roles.unit)
    return {
        "kind": read.kind,
        "outcome": read.values,
        "event_is_good": roles.better == ("higher" if read.kind == "binary" else "lower",),
        "outcome_unit": units.get(roles.outcome or "", ""),
        "baseline_value": "".join(read.table[name].name for name in roles.baseline_value),
    }


def outcome_record(read: FollowUp) -> dict[str, Any]:
    """What an endpoint's `source` says of its outcomes."""
    record: dict[str, Any] = {"zero_time": read.zero_time}
    if isinstance(read, OutcomeColumn):
        record |= {"outcome": read.roles.outcome, "missing_outcomes": read.missing}
    return record
