"""The Data page's controls for which rows are patients: the ID, filters, and one row of several."""

from dataclasses import replace

import streamlit as st

from dashboard.shell import session
from dashboard.widgets.data_controls import Unanswered, once, pick, pick_many, ticks
from dashboard.wording.escape import widget_label
from engine.data import Roles, layouts
from engine.data.covariate import FEW_VALUES, MAX_LEVELS
from engine.data.guessing.repeated_rows import tell_apart
from engine.data.tables.column import Column
from engine.data.tables.table import Table


def choose_id(table: Table, preset: Roles) -> str:
    proposed = preset.id or once("likely id", table, lambda: layouts.likely_id(table, Roles())) or None
    chosen = pick(
        "Patient ID", "id", list(table.columns), proposed, placeholder="None: one row a patient", width=400
    )
    return chosen or ""


def _conditions(column: Column) -> list[str]:
    name = column.name
    if column.is_measured and column.distinct > 2 * FEW_VALUES:
        bounds = {}
        for place, (sign, words) in zip(st.columns(2), ((">=", "at least"), ("<=", "at most")), strict=True):
            key = session.remembered(f"data.where.{name}{sign}", None)
            bounds[sign] = place.number_input(
                f"{widget_label(name)} is {words}", value=None, format="%g", key=key
            )
        return [f"{name}{sign}{bound:.15g}" for sign, bound in bounds.items() if bound is not None]
    if column.distinct > MAX_LEVELS:
        values = pick_many(f"{widget_label(name)} is not", f"where.{name}", column.levels.labels)
        return [f"{name}!={value}" for value in values]
    values = pick_many(
        f"{widget_label(name)} is", f"where.{name}", column.levels.labels, placeholder="Anything"
    )
    return [f"{name}={value}" for value in values]


def choose_filters(table: Table) -> tuple[str, ...]:
    names = pick_many(
        "Keep only some rows, by", "where", list(table.columns), placeholder="No filter", width=400
    )
    return tuple(condition for name in names for condition in _conditions(table[name]))


def _apart(table: Table, id_name: str | None) -> list[str]:
    """Intervals and visits are joined by the reader, so there is nothing to choose among."""
    return [] if layouts.patient_column(table, Roles(id=id_name)) is not None else tell_apart(table, id_name)


def choose_endpoints(table: Table, roles: Roles, preset: Roles) -> Roles:
    """Where a patient has a row for each endpoint, a filter that keeps one, or the endpoints' column."""
    apart = once("apart", (table, roles.id), lambda: _apart(table, roles.id))
    if not apart:
        return roles
    with st.container(border=True):
        words, left, right = st.columns(3, vertical_alignment="center")
        words.markdown("**Patients have several rows**  \nTick one endpoint, or several to analyse together.")
        with left:
            name = pick("Column that tells them apart", "apart", apart, preset.endpoints or apart[0])
        with right:
            labels = table[name].levels.labels if name else ()
            values = ticks(
                "Keep the rows with", f"apart.{name}", labels, labels if name == preset.endpoints else ()
            )
    if not values:
        raise Unanswered("Tick the rows to keep for each patient. The file's first rows are shown below.")
    kept = () if len(values) == len(labels) else tuple(f"{name}={value}" for value in values)
    called = tuple(named for named in preset.endpoint_name if named.partition("=")[0] in values)
    if len(values) == 1:
        return replace(
            roles, where=roles.where + kept, event_name=called[0].partition("=")[2] if called else None
        )
    return replace(roles, where=roles.where + kept, endpoints=name)
