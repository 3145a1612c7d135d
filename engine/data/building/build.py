"""Table and roles -> the contents of one two-arm comparison."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.data import layouts
from engine.data.building.baseline import BaselineColumns, read_baseline
from engine.data.building.design import with_design_columns
from engine.data.building.follow_up import FollowUp, arm_labels, arm_levels
from engine.data.building.outcome_proposals import has_no_time
from engine.data.building.outcomes import not_baseline, outcome_fields, outcome_record, read_endpoint
from engine.data.building.row_filters import filter_rows, parse_condition
from engine.data.guessing import cautions, naming
from engine.data.guessing.missing_codes import blank_codes
from engine.data.guessing.repeated_rows import tell_apart
from engine.data.layouts import intervals
from engine.data.roles import Roles
from engine.data.tables.table import Table
from engine.data.tables.text import counted, quotes
from engine.errors import InputError


class TrialFields(NamedTuple):
    """What a trial is made from. Every baseline column is among `others` until `chosen` is selected."""

    fields: dict[str, Any]
    chosen: list[str]


def _choices(given: Roles, roles: Roles) -> list[str]:
    """What was taken without being told."""
    choices = []
    for role in (
        "time",
        "start",
        "end",
        "time_unit",
        "event",
        "outcome",
        "event_value",
        "better",
        "arm",
        "control",
        "treated",
        "id",
    ):
        value = getattr(roles, role)
        if value and not getattr(given, role):
            choices.append(f"{role.replace('_', ' ')} {quotes([value] if isinstance(value, str) else value)}")
    return choices


def _require_columns(table: Table, roles: Roles) -> None:
    if len(table.columns) < (2 if roles.outcome or has_no_time(table) else 3):
        raise InputError(
            "This is not a trial's table: it needs columns for time, event and arm, and has only "
            f"{quotes(table.columns) or 'blank columns'}."
        )


def arranged(table: Table, roles: Roles, from_file: bool = True) -> Table:
    """The table with codes for missing blanked, and with the columns that its layout implies."""
    if not len(table):
        raise InputError("There are no patients: the table has no rows.")
    table = blank_codes(table, roles, recognise=from_file)
    table = layouts.arrange_columns(table, roles) if from_file else table
    _require_columns(table, roles)
    return table


def chosen_rows(table: Table, roles: Roles) -> tuple[Table, list[dict[str, Any]]]:
    """The rows that pass the filters, and those left out."""
    kept, excluded = filter_rows(table, roles.where)
    found = intervals.find(table, Roles(id=roles.id)) if excluded else None
    if found and (cut := found.rows.cut_by(np.isin(table.rows, kept.rows))) > 0:
        kept = kept.warning(
            f"The rows are intervals of follow-up, and the filter keeps only some of them for "
            f"{counted(cut, 'patient')}, whose other events are lost. Without it, the intervals are joined."
        )
    return kept, excluded


def filtered_endpoint(table: Table, follow_up: FollowUp) -> str:
    """The endpoint's name, if a filter chose it among a patient's several rows."""
    filtered = [parse_condition(table, condition)[0] for condition in follow_up.roles.where]
    if not filtered or follow_up.roles.event_name:
        return ""
    apart = [follow_up.table[name] for name in tell_apart(table, follow_up.roles.id) if name in filtered]
    return next((naming.endpoint_name(follow_up.table, c) for c in apart if len(c.levels.labels) == 1), "")


def reading_record(
    table: Table, given: Roles, follow_up: FollowUp, baseline: BaselineColumns
) -> dict[str, Any]:
    """The part of a trial's `source` that all its endpoints share."""
    roles, kept = follow_up.roles, follow_up.table
    read = [name for name in (roles.time, roles.event, roles.arm, *baseline.chosen) if name]
    read += [name for name in (roles.start, roles.end, roles.otherwise) if name and kept[name].codes]
    return {
        "rows": len(table),
        "id": roles.id or None,
        "arms": [" or ".join(levels) for levels in arm_levels(roles)],
        "arguments": replace(roles, time_unit=roles.time_unit or None, sheet=table.sheet).words(),
        "choices": _choices(given, roles),
        "notes": [*kept.notes, *(note for name in read for note in kept[name].notes)],
        "left_out": baseline.left_out,
        "column_warnings": baseline.warnings,
    }


def read_comparison(table: Table, given: Roles, *, from_file: bool = True) -> TrialFields:
    """A frame's rows must line up with the results, so only a file's incomplete rows are left out."""
    if given.endpoint_name or given.good_endpoint or given.harm_endpoint:
        raise InputError("Say where the endpoints are (--endpoints COL, or --endpoint NAME=TIME,EVENT).")
    laid_out = arranged(table, given, from_file)
    rows, excluded = chosen_rows(laid_out, given)
    follow_up = read_endpoint(rows, with_design_columns(rows, given), strict=not from_file)
    roles, labels = follow_up.roles, arm_labels(follow_up.roles)
    baseline = read_baseline(follow_up.table, roles, follow_up.outcome, from_file, not_baseline(follow_up))
    pooled = len(roles.treated) / len(roles.control)
    about_arms = cautions.about_arms(follow_up.outcome, (labels[0], labels[1]), baseline.unbalanced, pooled)
    source = reading_record(table, given, follow_up, baseline) | {
        **outcome_record(follow_up),
        "excluded": excluded + follow_up.excluded,
        "warnings": [*follow_up.table.warnings, *follow_up.warnings, *about_arms, *baseline.about_design],
    }
    fields = {
        "time": follow_up.time,
        "event": follow_up.event,
        "arm": follow_up.arm > 0,
        "x": np.empty((len(follow_up.table), 0)),
        "covariates": (),
        "ids": follow_up.ids,
        "control_label": labels[0],
        "treated_label": labels[1],
        "time_unit": roles.time_unit or "",
        "event_name": follow_up.event_name,
        **outcome_fields(follow_up),
        "source": source,
        "others": baseline.columns,
        "competing": follow_up.competing,
        "competing_name": follow_up.competing_name,
        "endpoint_name": filtered_endpoint(laid_out, follow_up),
    }
    return TrialFields(fields | baseline.design._asdict(), baseline.chosen)
