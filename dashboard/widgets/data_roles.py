"""The Data page's three cards: the arms, the time and the event."""

from dataclasses import replace

import numpy as np
import streamlit as st

from dashboard.shell import session
from dashboard.widgets.data_controls import Unanswered, once, one_key, pick, pick_many
from dashboard.wording.escape import markdown
from dashboard.wording.numbers import count, number
from engine.data import Roles, guess, outcome
from engine.data.column import Column
from engine.data.covariate import MAX_LEVELS
from engine.data.table import Table
from engine.data.text import listing, quote


def _column(label: str, table: Table, proposal: guess.Guess, preset: str | None) -> Column | None:
    options = list(dict.fromkeys([*proposal.candidates, *table.columns]))
    name = pick(label, label, options, preset or proposal.likely)
    if name and table[name].label:
        st.caption(markdown(table[name].label))
    return table[name] if name else None


def _has_levels(column: Column) -> bool:
    if not 0 < column.distinct <= MAX_LEVELS:
        st.warning(f"This column has {count(column.distinct, 'different value')}. Choose another.")
    return 0 < column.distinct <= MAX_LEVELS


def _arms(table: Table, roles: Roles, preset: Roles) -> Roles:
    column = _column("Arm column", table, guess.arm_column(table), preset.arm)
    if column is None or not _has_levels(column):
        return roles
    labels, own = column.levels.labels, column.name == preset.arm
    boxes = st.container()
    pooled = len(labels) > 2 and st.checkbox("Pool several arms", key=session.remembered("data.pool", False))

    def choose(label: str, options: list[str], default: str | None) -> tuple[str, ...]:
        name = f"{label}.{column.name}"
        if pooled:
            return pick_many(label, name, options, [default] if default else [], placeholder="Choose")
        return tuple(filter(None, [pick(label, name, options, default)]))

    with boxes:
        control = choose("Control", list(labels), preset.control[0] if own else guess.control_level(column))
        rest = [label for label in labels if label not in control]
        proposed = preset.treated[0] if own and preset.treated[0] in rest else None
        treated = choose("Treated", rest, rest[0] if len(rest) == 1 else proposed)
    return replace(roles, arm=column.name, control=control, treated=treated)


def _time(table: Table, roles: Roles, preset: Roles) -> Roles:
    proposal, dates = once("times", table, lambda: (guess.time_column(table), guess.date_columns(table)))
    boxes = st.container()
    has_dates = len(dates) > 1
    if st.checkbox(
        "From two dates", key=session.remembered(f"data.dated.{has_dates}", has_dates and not proposal.likely)
    ):
        options = list(dict.fromkeys([*dates, *table.columns]))
        start, end = dates if len(dates) == 2 else (None, None)
        with boxes:
            start, end = pick("Start date", "start", options, start), pick("End date", "end", options, end)
        roles, unit = replace(roles, start=start, end=end), "days" if dates else ""
    else:
        with boxes:
            column = _column("Time column", table, proposal, preset.time)
        roles = replace(roles, time=column.name if column else None)
        unit = guess.time_unit(table, column) if column else ""
    with boxes:
        chosen = pick("Time unit", "unit", list(outcome.DAYS_IN), unit or None, placeholder="Not stated")
        if roles.time and not chosen and table[roles.time].is_measured:
            longest = number(np.nanmax(table[roles.time].numbers))
            st.caption(f"The longest time is {longest}. Choose its unit, so that the results can name it.")
    return replace(roles, time_unit=chosen or ("" if roles.time else None))


def _event_values(column: Column, compared: np.ndarray, proposed: tuple[str, ...]) -> tuple[str, ...]:
    labels, name = column.levels.labels, f"event.{column.name}"
    index = column.levels.index[compared]
    counts = np.bincount(index[index >= 0], minlength=len(labels))
    question = "Which value means that the event happened?"
    if len(labels) > 2:
        values = pick_many(question, name, labels, proposed, placeholder="Choose one or more")
        tally = listing(f"{quote(label)} ({n:,})" for label, n in zip(labels, counts, strict=True))
        st.caption(markdown(f"Patients with each value: {tally}. Values not chosen count as censored."))
        return values
    value = st.radio(
        question,
        labels,
        index=None,
        format_func=markdown,
        captions=[f"{count(n, 'event')}, {counts.sum() - n:,} censored" for n in counts],
        key=one_key(name, labels, proposed[0] if proposed and proposed[0] in labels else None),
    )
    return () if value is None else (value,)


def _event(table: Table, roles: Roles, preset: Roles) -> Roles:
    column = _column("Event column", table, guess.event_column(table), preset.event)
    if column is None or not _has_levels(column):
        return roles
    compared = np.ones(len(table), bool)
    if roles.control and roles.treated:
        compared = outcome.rows_with(table[roles.arm], roles.control + roles.treated)
    # Only ADaM fixes the direction. Anywhere else the user's click is the confirmation.
    proposed = guess.event_values(column) if guess.is_adam_censoring(column) else ()
    values = _event_values(column, compared, preset.event_value if column.name == preset.event else proposed)
    good = st.checkbox(
        "The event is good news",
        key=session.remembered("data.good", preset.good_event),
        help="Tick for recovery or discharge, where sooner is better. Leave it for death or relapse.",
    )
    return replace(roles, event=column.name, event_value=values, good_event=good)


def choose(table: Table, roles: Roles, preset: Roles) -> Roles:
    cards = (("Arms", _arms), ("Time", _time), ("Event", _event))
    for place, (title, card) in zip(st.columns(3, border=True), cards, strict=True):
        with place:
            st.markdown(f"**{title}**")
            roles = card(table, roles, preset)
    return roles


def require_answers(roles: Roles) -> None:
    needs = {
        "the control arm": roles.control,
        "the treated arm": roles.treated,
        "the time": roles.time or (roles.start and roles.end),
        "the value that means the event": roles.event_value,
    }
    if unanswered := [need for need, answer in needs.items() if not answer]:
        raise Unanswered(f"Check the proposed columns, and choose {listing(unanswered)}.")


def choose_names(roles: Roles, preset: Roles) -> Roles:
    """What results and reports call the arms and the event. A name lasts while it names the same thing."""
    preset_event = (roles.event, roles.event_value) == (preset.event, preset.event_value)
    boxes = (
        ("the control arm", (roles.arm, roles.control), None, "As in the file"),
        ("the treated arm", (roles.arm, roles.treated), None, "As in the file"),
        (
            "the event",
            (roles.where, roles.time, roles.end, roles.event, roles.event_value),
            preset.event_name if preset_event else None,
            "Such as death",
        ),
    )
    names = []
    for place, (what, named, default, hint) in zip(st.columns(3), boxes, strict=True):
        key = session.remembered(f"data.name.{what}.{named}", default or "")
        names.append(
            place.text_input(f"Name of {what}", placeholder=hint, max_chars=80, key=key).strip() or None
        )
    return replace(roles, control_name=names[0], treated_name=names[1], event_name=names[2])
