"""The Data page's controls for which rows are patients: the ID, filters, and one row of several."""

import streamlit as st

from dashboard.shell import session
from dashboard.widgets.data_controls import Unanswered, once, pick, pick_many
from dashboard.wording.escape import markdown
from engine.data import Roles, guess
from engine.data.column import Column
from engine.data.covariate import FEW_VALUES, MAX_LEVELS
from engine.data.repeated_rows import tell_apart
from engine.data.table import Table


def choose_id(table: Table, preset: Roles) -> str:
    proposed = preset.id or guess.id_column(table)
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
                f"{markdown(name)} is {words}", value=None, format="%g", key=key
            )
        return [f"{name}{sign}{bound:.15g}" for sign, bound in bounds.items() if bound is not None]
    if column.distinct > MAX_LEVELS:
        values = pick_many(f"{markdown(name)} is not", f"where.{name}", column.levels.labels)
        return [f"{name}!={value}" for value in values]
    values = pick_many(f"{markdown(name)} is", f"where.{name}", column.levels.labels, placeholder="Anything")
    return [f"{name}={value}" for value in values]


def choose_filters(table: Table) -> tuple[str, ...]:
    names = pick_many(
        "Keep only some rows, by", "where", list(table.columns), placeholder="No filter", width=400
    )
    return tuple(condition for name in names for condition in _conditions(table[name]))


def choose_one_row(table: Table, id_name: str) -> tuple[str, ...]:
    """Where a patient has several rows, the filter that keeps one."""
    apart = once("apart", (table, id_name), lambda: tell_apart(table, id_name))
    if not apart:
        return ()
    with st.container(border=True):
        words, left, right = st.columns(3, vertical_alignment="center")
        words.markdown("**Patients have several rows**  \nKeep one each, such as one endpoint.")
        with left:
            name = pick("Column that tells them apart", "apart", apart, apart[0])
        with right:
            value = pick(
                "Keep the rows with", f"apart.{name}", table[name].levels.labels if name else (), None
            )
    if value is None:
        raise Unanswered("Choose which row to keep for each patient. The file's first rows are shown below.")
    return (f"{name}={value}",)
