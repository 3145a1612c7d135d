"""Table and roles -> WholeTrial."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.data import layouts
from engine.data.building.baseline import BaselineColumns, read_baseline
from engine.data.building.build import arranged, chosen_rows, filtered_endpoint, reading_record
from engine.data.building.design import with_design_columns
from engine.data.building.endpoints import Located, locate_endpoints, name_from_columns
from engine.data.building.follow_up import FollowUp, arm_labels, arm_levels, settle_arm_column
from engine.data.building.outcomes import not_baseline, outcome_fields, outcome_record, read_endpoint
from engine.data.guessing import cautions, naming, outcome
from engine.data.guessing.doubts import Answer, Doubt
from engine.data.guessing.screening import LeftOut, Outcome, screen
from engine.data.roles import Roles, Stated
from engine.data.tables.table import Table
from engine.data.tables.text import counted, quote, quotes
from engine.data.whole_trial import Endpoint, WholeTrial
from engine.errors import InputError

MAX_ARMS = 8


def _shared_answers(question: Doubt, endpoint: Located) -> dict[str, Answer]:
    """The answers that leave each endpoint its own time and event. Those about its values name it."""
    roles, answers = endpoint.roles, {}
    own = {"time": roles.time, "end": roles.end, "event": roles.event} if roles.endpoint else {}
    for label, answer in question.answers.items():
        if all(answer.get(role, column) == column for role, column in own.items()):
            answers[label] = {role: value for role, value in answer.items() if role not in own}
            for role in {"better", "event_value"} & set(answer):
                answers[label][role] = tuple(Stated(endpoint.key, value) for value in answer[role])
    return answers


def _read(endpoint: Located, several: bool) -> FollowUp:
    try:
        return read_endpoint(endpoint.table, endpoint.roles)
    except InputError as error:
        if not several:
            raise
        whose = f"For the endpoint {quote(endpoint.name or endpoint.key)}: "
        if isinstance(error, Doubt):
            raise Doubt(whose + error.problem, _shared_answers(error, endpoint)) from error
        raise InputError(f"{whose}{error}") from error


def _once_each(endpoint: Located, id_name: str) -> Located:
    """An endpoint in a column, where others are in rows: each patient's rows must agree on it."""
    table, name = endpoint.table, endpoint.roles.outcome
    if not name:
        return endpoint
    cells = pd.DataFrame({"patient": table[id_name].keys, "value": table[name].keys})
    if (differing := cells.groupby("patient")["value"].transform("nunique").to_numpy() > 1).any():
        raise InputError(
            f"The outcome {quote(name)} differs between a patient's rows, in {table.locate(differing)}. "
            "Correct it."
        )
    filled_first = cells.sort_values("value", kind="stable")
    return endpoint._replace(table=table.take(np.sort(filled_first.drop_duplicates("patient").index)))


class _Rows:
    """Which rows of the table are one patient. A row is known by its position in `table`."""

    def __init__(self, table: Table, follow_ups: list[FollowUp], id_name: str | None) -> None:
        position = pd.Index(table.rows)
        self.of_endpoint = [position.get_indexer(each.table.rows) for each in follow_ups]
        used = np.unique(np.concatenate(self.of_endpoint))
        self.patient = np.full(len(table), -1)
        self.patient[used] = pd.factorize(table[id_name].keys.iloc[used])[0] if id_name else range(len(used))
        self.used, self.table = used, table
        if (unknown := np.isin(np.arange(len(table)), used) & (self.patient < 0)).any():
            raise InputError(f"There is no ID ({quote(id_name)}) in {table.locate(unknown)}. Fill it in.")
        self.first = used[np.unique(self.patient[used], return_index=True)[1]]

    def differing(self, name: str) -> np.ndarray:
        """The rows in which a column is not as in the patient's first row."""
        column, found = self.table[name], np.zeros(len(self.table), bool)
        values = pd.factorize(column.keys if column.is_text else column.cells)[0]
        found[self.used] = values[self.used] != values[self.first[self.patient[self.used]]]
        return found


def _unfit_columns(rows: _Rows, follow_ups: list[FollowUp], names: list[str]) -> dict[str, LeftOut]:
    """What any one endpoint shows not to be a baseline column."""
    found: dict[str, LeftOut] = {}
    for name, each in zip(names, follow_ups, strict=True):
        own = [
            column
            for column in (each.roles.time, each.roles.end, each.roles.event, each.roles.outcome)
            if column
        ]
        screened = screen(each.table, [c for c in each.table.columns if c not in own], each.outcome)
        found = {column: left for column, left in screened.items() if left.is_unsafe} | found
        found = not_baseline(each) | found
        found |= dict.fromkeys(own, LeftOut(f"part of the endpoint {quote(name)}", is_unsafe=True))
    varying = [name for name in rows.table.columns if rows.differing(name).any()]
    return dict.fromkeys(varying, LeftOut("differs between a patient's endpoints", is_unsafe=True)) | found


def _baseline(rows: _Rows, follow_ups: list[FollowUp], names: list[str]) -> BaselineColumns:
    """Read from each patient's first row, and screened against the first endpoint that the patient has."""
    size = len(rows.first)
    observed = Outcome(np.ones(size), np.zeros(size, bool), np.zeros(size, bool))
    for own, each in reversed(list(zip(rows.of_endpoint, follow_ups, strict=True))):
        for values, known in zip(observed[:3], each.outcome[:3], strict=True):
            np.put(values, rows.patient[own], known)
    unfit = _unfit_columns(rows, follow_ups, names)
    first_values = tuple(name for each in follow_ups for name in each.roles.baseline_value)
    roles = replace(follow_ups[0].roles, baseline_value=first_values)
    return read_baseline(rows.table.take(rows.first), roles, observed, True, unfit)


def _warnings(each: FollowUp, name: str, patients: int) -> list[str]:
    warnings, labels, levels = list(each.warnings), arm_labels(each.roles), arm_levels(each.roles)
    for arm in range(1, len(labels)):
        pair = np.isin(each.arm, (0, arm))
        observed = Outcome(each.time[pair], each.event[pair], each.arm[pair] > 0)
        warnings += cautions.about_arms(
            observed, (labels[0], labels[arm]), [], len(levels[arm]) / len(levels[0])
        )
    if (absent := patients - len(each.time)) and not each.roles.outcome:  # a missing outcome is counted
        warnings.append(
            f"Of the trial's {counted(patients, 'patient')}, {absent:,} had no outcome for {quote(name)}. "
            f"Its results are for the other {len(each.time):,}."
        )
    return list(dict.fromkeys(warnings))


def _endpoint(located: Located, each: FollowUp, patients: np.ndarray, size: int) -> Endpoint:
    order, labels = np.argsort(patients), arm_labels(each.roles)
    warnings = _warnings(each, located.name, size)
    roles = each.roles
    columns = ", ".join(filter(None, (located.key, roles.time, roles.end, roles.event, roles.outcome)))
    endpoint = Endpoint(
        located.name,
        patients[order],
        each.arm[order],
        each.time[order],
        each.event[order],
        None if each.competing is None else each.competing[order],
        each.roles.time_unit or "",
        each.event_name,
        each.competing_name,
        is_harm=located.is_harm,
        source=outcome_record(each) | {"excluded": each.excluded, "warnings": warnings, "read_from": columns},
        **{k: v[order] if k == "outcome" else v for k, v in outcome_fields(each).items()},
    )
    if (arm := endpoint.lacks_events(len(labels))) is not None:
        raise InputError(
            f"For the endpoint {quote(located.name)} there are no events in "
            f"{quotes([labels[0], labels[arm]])}, so they cannot be compared. "
            "Leave out that endpoint, or an arm."
        )
    return endpoint


def _stated(roles: Roles, located: list[Located], follow_ups: list[FollowUp]) -> Roles:
    """The roles with all that was worked out, so that they read the file in the same way again."""
    first = follow_ups[0].roles
    values: dict[str, Any] = {}
    for role in ("event_value", "competing_value", "better"):
        each = [getattr(follow_up.roles, role) for follow_up in follow_ups]
        named = tuple(Stated(e.key, value) for e, own in zip(located, each, strict=True) for value in own)
        is_shared = len(set(each)) == 1 and (len(each) == 1 or not any(f.roles.outcome for f in follow_ups))
        values[role] = each[0] if is_shared else named
    if not roles.endpoint:
        values |= {role: getattr(first, role) for role in ("time", "start", "end", "event", "outcome")}
    if len(units := {each.roles.time_unit for each in follow_ups if not each.roles.outcome}) == 1:
        values["time_unit"] = units.pop() or None
    return replace(roles, id=first.id, **values)


def read_whole(source_table: Table, given: Roles) -> WholeTrial:
    laid_out = arranged(source_table, given)
    table, excluded = chosen_rows(laid_out, given)
    roles = settle_arm_column(table, with_design_columns(table, given))
    roles = outcome.settle_arms(table[roles.arm], roles)
    if (arms := len(arm_levels(roles))) > MAX_ARMS:
        raise InputError(f"There are {arms} arms, and one analysis takes {MAX_ARMS}. Leave some out.")
    located = locate_endpoints(table, roles)
    in_rows = bool(roles.endpoints) and len(located) > 1
    id_name = (layouts.likely_id(table, roles) if roles.id is None else roles.id) if in_rows else None
    if in_rows and not id_name:
        raise InputError("Choose the column that identifies a patient, to match the endpoints (--id COL).")
    located = [e._replace(roles=replace(e.roles, id=id_name or e.roles.id)) for e in located]
    if id_name:
        located = [_once_each(e, id_name) if e.table is table else e for e in located]
    follow_ups = [_read(endpoint, len(located) > 1) for endpoint in located]
    if not located[0].name:
        name = filtered_endpoint(laid_out, follow_ups[0]) or follow_ups[0].event_name
        if name == naming.THE_EVENT and len(located) > 1:
            name = name_from_columns(follow_ups[0].roles.time or roles.end or "", follow_ups[0].roles.event)
        located[0] = located[0]._replace(name=name)
    table = table if in_rows else follow_ups[0].patients
    rows = _Rows(table, follow_ups, id_name)
    if (moved := rows.differing(roles.arm or "")).any():
        raise InputError(
            f"A patient's arm ({quote(roles.arm)}) differs between endpoints, in {table.locate(moved)}. "
            "Correct it, or check the ID column."
        )
    baseline = _baseline(rows, follow_ups, [endpoint.name for endpoint in located])
    ids = np.empty(len(rows.first), object)
    endpoints = []
    for endpoint, each, own in zip(located, follow_ups, rows.of_endpoint, strict=True):
        ids[rows.patient[own]] = each.ids
        endpoints.append(_endpoint(endpoint, each, rows.patient[own], len(ids)))
    notes = tuple(dict.fromkeys(note for each in follow_ups for note in each.table.notes))
    noted = replace(follow_ups[0].table, notes=notes)
    stated = replace(follow_ups[0], table=noted, roles=_stated(roles, located, follow_ups))
    source = reading_record(source_table, given, stated, baseline)
    source |= {
        "excluded": excluded,
        "warnings": [*table.warnings, *cautions.about_balance(baseline.unbalanced), *baseline.about_design],
    }
    whole = WholeTrial(
        arm_labels(roles),
        tuple(endpoints),
        np.empty((len(ids), 0)),
        (),
        tuple(ids),
        source,
        baseline.columns,
        *baseline.design,
    )
    return whole.select(baseline.chosen, roles.missing)
