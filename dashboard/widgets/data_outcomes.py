"""The Data page's controls for an outcome with no time: yes or no, or measured."""

from dataclasses import replace

import numpy as np
import streamlit as st

from dashboard.widgets.data_controls import once, one_key, pick, pick_column, pick_many
from dashboard.wording.escape import markdown
from dashboard.wording.numbers import count
from engine.data import Roles
from engine.data.building import outcome_proposals as proposals
from engine.data.covariate import MAX_LEVELS
from engine.data.guessing.guess import MAX_OUTCOMES
from engine.data.tables.column import Column
from engine.data.tables.table import Table
from engine.data.tables.text import spell

MEASURED = "A measurement"


def _cuts(column: Column) -> dict[str, str]:
    """Each way to cut a score or a count, in words and as a value that means yes."""
    values = [spell(value) for value in np.unique(column.numbers[np.isfinite(column.numbers)])[:MAX_OUTCOMES]]
    upper = {f"Yes or no: {value} or more": f">={value}" for value in values[1:]}
    return upper | {f"Yes or no: {value} or less": f"<={value}" for value in values[:-1]}


def choose_yes(column: Column, preset: tuple[str, ...]) -> tuple[str, ...] | None:
    """The values that count as yes: none for a measurement, and None until the user has said."""
    name = f"yes.{column.name}"
    if column.is_measured and column.distinct > 2:
        if not proposals.is_score_or_count(column):
            return ()
        cuts = _cuts(column)
        how = pick(
            "Read it as",
            name,
            [MEASURED, *cuts],
            MEASURED,
            help="As a measurement, its mean is compared, which takes every step as equal.",
        )
        return (cuts[how],) if how in cuts else ()
    if not 1 < column.distinct <= MAX_LEVELS:
        return ()  # the reader says what is wrong with it
    labels = column.levels.labels
    if len(labels) > 2:
        return pick_many("Which values count as yes?", name, labels, preset, placeholder="Choose") or None
    value = st.radio(
        "Which value counts as yes?",
        labels,
        index=None,
        format_func=markdown,
        captions=[count(int(rows), "row") for rows in column.levels.counts],
        key=one_key(name, labels, next(iter(preset or proposals.yes_values(column)), None)),
    )
    return None if value is None else (value,)


def choose_baseline_value(table: Table, column: Column, preset: str | None = None) -> str | None:
    options = [name for name, other in table.columns.items() if other.is_measured and other.distinct > 2]
    return pick(
        "The same at baseline",
        f"baseline value.{column.name}",
        [name for name in options if name != column.name],
        preset,
        placeholder="Not measured",
        help="The observed difference is then adjusted for it.",
    )


def card(table: Table, roles: Roles, preset: Roles) -> Roles:
    proposal = once("outcomes", table, lambda: proposals.outcome_column(table))
    column = pick_column("Outcome column", table, proposal, preset.outcome)
    if column is None:
        return roles
    preset = preset if column.name == preset.outcome else Roles()
    roles = replace(roles, outcome=column.name)
    yes = choose_yes(column, preset.event_value)
    if yes is None:
        return roles
    ways = {"lower": "Bad news", "higher": "Good news"} if yes else {"lower": "Lower", "higher": "Higher"}
    usual = (
        preset.better[0] if preset.better and yes == preset.event_value else proposals.better_way(column, yes)
    )
    better = st.radio(
        "For a patient, yes is" if yes else "Which is better?",
        list(ways),
        index=None,
        format_func=ways.__getitem__,
        horizontal=True,
        key=one_key(f"better.{column.name}.{yes}", list(ways), usual),
    )
    first = None if yes else choose_baseline_value(table, column)
    return replace(
        roles, event_value=yes, better=(better,) if better else (), baseline_value=(first,) if first else ()
    )
