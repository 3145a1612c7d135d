"""Table and roles -> Trial."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.data import cautions, guess, outcome, shape
from engine.data.baseline import read_baseline
from engine.data.column import Column
from engine.data.roles import Roles
from engine.data.screening import Outcome
from engine.data.table import Table
from engine.data.text import natural_order, quote, quotes, spell
from engine.data.trial import Trial
from engine.errors import InputError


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
        arm=_column_for(table, roles.arm, "arm", guess.arm_column(table, roles.control + roles.treated)),
        id=guess.id_column(table) if roles.id is None else roles.id and table[roles.id].name,
    )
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


def _arm_label(levels: Sequence[str]) -> str:
    """A bare code reads badly in a sentence, so it becomes "Arm 1"."""
    coded = all(
        np.isfinite(natural_order(level)[0]) or level.lower() in ("true", "false") for level in levels
    )
    return ("Arm " if coded else "") + " or ".join(levels)


def _ids(table: Table, column: Column | None) -> tuple[str, ...]:
    if column is None:
        return tuple(map(str, table.rows))
    cells = zip(column.cells.tolist(), column.missing, table.rows, strict=True)
    return tuple(f"row {row}" if missing else spell(cell) for cell, missing, row in cells)


def _choices(given: Roles, roles: Roles) -> list[str]:
    """What was taken without being told."""
    choices = []
    for role in ("time", "time_unit", "event", "event_value", "arm", "control", "treated", "id"):
        value = getattr(roles, role)
        if value and not getattr(given, role):
            choices.append(f"{role.replace('_', ' ')} {quotes([value] if isinstance(value, str) else value)}")
    return choices


def require_three_columns(table: Table) -> None:
    if len(table.columns) < 3:
        raise InputError(
            "This is not a trial's table: it needs columns for time, event and arm, and has only "
            f"{quotes(table.columns) or 'blank columns'}."
        )


def build_trial(table: Table, given: Roles, *, from_file: bool = True) -> Trial:
    """A frame's rows must line up with the results, so only a file's incomplete rows are left out."""
    rows, strict = len(table), not from_file
    if not rows:
        raise InputError("There are no patients: the table has no rows.")
    require_three_columns(table)
    table, excluded = shape.filter_rows(shape.blank_codes(table, given.missing_value), given.where)
    roles = _settle_columns(table, given)
    shape.check_one_row_each(table, roles.id)
    roles = outcome.settle_arms(table[roles.arm], roles)
    roles = outcome.settle_unit(table, outcome.settle_event_values(table[roles.event], roles))

    table = _keep(table, ~table[roles.arm].missing, f"arm ({quote(roles.arm)})", excluded, strict)
    compared = outcome.rows_with(table[roles.arm], roles.control + roles.treated)
    if not compared.all():
        others = table[roles.arm].take(~compared).levels.labels
        excluded.append({"reason": f"in another arm: {quotes(others)}", "rows": int((~compared).sum())})
        table = table.take(compared)
    time = outcome.read_times(table, roles)
    timed = quotes(filter(None, (roles.time, roles.start, roles.end)))
    table, time = _keep(table, ~np.isnan(time), f"time ({timed})", excluded, strict), time[~np.isnan(time)]
    known = ~table[roles.event].missing
    table, time = _keep(table, known, f"event status ({quote(roles.event)})", excluded, strict), time[known]

    arm = outcome.rows_with(table[roles.arm], roles.treated)
    for levels, size in ((roles.control, (~arm).sum()), (roles.treated, arm.sum())):
        if not size:
            raise InputError(
                f"No patient in arm {quotes(levels)} has a time and an event status: one arm is left."
            )
    event, event_warnings = outcome.read_events(table[roles.event], roles.event_value)
    positive, zero_warnings = outcome.lift_zeros(time, roles.time_unit or "")
    observed = Outcome(positive, event, arm)
    baseline = read_baseline(table, roles, observed, propose=from_file)
    labels = roles.control_name or _arm_label(roles.control), roles.treated_name or _arm_label(roles.treated)
    if labels[0] == labels[1]:
        raise InputError(f"Both arms are called {quote(labels[0])}. Give them different names.")

    warnings = [*table.warnings, *event_warnings, *zero_warnings]
    if event.all() and not known.all():
        warnings.append(
            f"Every patient left has the event. If a blank in {quote(roles.event)} means censored, "
            "fill it in: without those patients the results are wrong."
        )
    warnings += cautions.about_codes(roles.time, time) if roles.time else []
    warnings += cautions.about_arms(
        observed, labels, baseline.unbalanced, len(roles.treated) / len(roles.control)
    )
    read = [name for name in (roles.time, roles.event, roles.arm, *baseline.chosen) if name]
    source = {
        "rows": rows,
        "id": roles.id or None,
        "arms": [" or ".join(roles.control), " or ".join(roles.treated)],
        "zero_time": float(positive.min()) if zero_warnings else None,
        "arguments": replace(roles, time_unit=roles.time_unit or None, sheet=table.sheet).words(),
        "choices": _choices(given, roles),
        "notes": [*table.notes, *(note for name in read for note in table[name].notes)],
        "excluded": excluded,
        "left_out": baseline.left_out,
        "warnings": warnings,
        "column_warnings": baseline.warnings,
    }
    trial = Trial(
        positive,
        event,
        arm,
        np.empty((len(table), 0)),
        (),
        _ids(table, table[roles.id] if roles.id else None),
        *labels,
        time_unit=roles.time_unit or "",
        event_name=roles.event_name or guess.event_name(table, table[roles.event], roles.event_value),
        event_is_good=roles.good_event,
        source=source,
        others=baseline.columns,
    )
    return trial.select(baseline.chosen, roles.missing)
