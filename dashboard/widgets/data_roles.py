"""The Data page's three cards: the arms, the time and the event."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import streamlit as st

from dashboard.shell import session
from dashboard.widgets.data_controls import Unanswered, once, one_key, pick, pick_many, ticks
from dashboard.wording.escape import markdown
from dashboard.wording.numbers import count, number
from engine.data import Roles, layouts
from engine.data.building.times import are_dates
from engine.data.covariate import MAX_LEVELS
from engine.data.guessing import guess, naming
from engine.data.guessing.event_column import event_column
from engine.data.layouts import intervals
from engine.data.tables.column import Column
from engine.data.tables.durations import DAYS_IN
from engine.data.tables.table import Table
from engine.data.tables.text import listing, quote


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

    name, plain = column.name, preset.control[0] if own else guess.control_level(column)
    proposed = preset.treated + preset.compare if own else ()
    with boxes:
        if pooled:
            control = pick_many(
                "Control", f"Control.{name}", labels, [plain] if plain else [], placeholder="Choose"
            )
        else:
            control = tuple(filter(None, [pick("Control", f"Control.{name}", labels, plain)]))
        rest = [label for label in labels if label not in control]
        if pooled:
            treated = pick_many(
                "Treated", f"Treated.{name}", rest, rest * (len(rest) == 1), placeholder="Choose"
            )
        elif len(labels) > 2:
            treated = ticks("Treated: tick one arm, or several", f"Treated.{name}", rest, proposed)
        else:
            treated = tuple(
                filter(None, [pick("Treated", f"Treated.{name}", rest, rest[0] if control else None)])
            )
    if len(treated) > 1 and not pooled:
        in_order = proposed if set(proposed) == set(treated) else treated  # an example's own order
        return replace(roles, arm=name, control=control, compare=in_order)
    return replace(roles, arm=name, control=control, treated=treated)


def _proposed_times(
    table: Table, id_name: str | None
) -> tuple[guess.Guess, list[str], tuple[str | None, ...]]:
    """The time column, the dates, and the start, end and other end if those are likelier."""
    proposal, dates = guess.time_column(table), guess.date_columns(table)
    if not proposal.certain and (found := intervals.find(table, Roles(id=id_name))):
        return (
            guess.Guess(proposal.candidates),
            [found.start, found.stop, *dates],
            (found.start, found.stop, None),
        )
    return proposal, dates, guess.follow_up_dates(table)


def _otherwise(
    table: Table, roles: Roles, first: str | None, options: Sequence[str], default: str | None
) -> str | None:
    """Offered where the first column has blanks, unless those are only a patient's other visits."""
    is_asked = default or session.kept("data.set.otherwise") or session.kept("data.otherwise.None")
    has_visits = roles.id and not roles.endpoints and table[roles.id].distinct < len(table)
    if first is None or not (is_asked or (table[first].missing.any() and not has_visits)):
        return None
    others = [name for name in options if name != first]
    return pick(
        "Where that is blank",
        "otherwise",
        others,
        default if default in others else None,
        placeholder="Leave the patient out",
    )


def _time(table: Table, roles: Roles, preset: Roles) -> Roles:
    proposal, dates, likely = once("times", (table, roles.id), lambda: _proposed_times(table, roles.id))
    boxes = st.container()
    has_dates = len(dates) > 1
    if st.checkbox(
        "From a start and an end",
        key=session.remembered(f"data.dated.{has_dates}", has_dates and not proposal.likely),
    ):
        options = list(dict.fromkeys([*dates, *table.columns]))
        with boxes:
            start, end = (
                pick("Start date", "start", options, likely[0]),
                pick("End date", "end", options, likely[1]),
            )
            otherwise = _otherwise(table, roles, end, options, likely[2] if end == likely[1] else None)
        roles = replace(roles, start=start, end=end, otherwise=otherwise)
        unit = "days" if start and end and are_dates([table[start], table[end]]) else ""
    else:
        with boxes:
            column = _column("Time column", table, proposal, preset.time)
            otherwise = _otherwise(table, roles, column.name if column else None, proposal.candidates, None)
        roles = replace(roles, time=column.name if column else None, otherwise=otherwise)
        unit = naming.time_unit(table, column) if column else ""
    with boxes:
        chosen = pick("Time unit", "unit", list(DAYS_IN), unit or None, placeholder="Not stated")
        if roles.time and not chosen and table[roles.time].is_measured and not roles.endpoints:
            longest = number(np.nanmax(table[roles.time].numbers))
            st.caption(f"The longest time is {longest}. Choose its unit, so that the results can name it.")
    return replace(roles, time_unit=chosen or ("" if roles.time and not roles.endpoints else None))


def _event_values(table: Table, roles: Roles, column: Column, proposed: Roles) -> Roles:
    labels, name = column.levels.labels, f"event.{column.name}"
    counts, total = once("counts", (table, roles), lambda: layouts.count_patients(table, roles, column))
    question = "Which value means that the event happened?"
    over = ", over the endpoints" if roles.endpoints else ""
    if len(labels) <= 2:
        value = st.radio(
            question,
            labels,
            index=None,
            format_func=markdown,
            captions=[f"{count(n, 'event')}, {total - n:,} censored{over}" for n in counts],
            key=one_key(name, labels, next((v for v in proposed.event_value if v in labels), None)),
        )
        return replace(roles, event_value=() if value is None else (value,))
    values = pick_many(question, name, labels, proposed.event_value, placeholder="Choose one or more")
    competing: tuple[str, ...] = ()
    rest = [label for label in labels if label not in values]
    if values and len(rest) > 1:
        competing = pick_many(
            "Which are competing events?",
            f"competing.{column.name}",
            rest,
            proposed.competing_value,
            help="An outcome after which the event can no longer happen, such as death before a relapse.",
        )
    tally = listing(f"{quote(label)} ({n:,})" for label, n in zip(labels, counts, strict=True))
    st.caption(markdown(f"Patients with each value{over}: {tally}. Values not chosen count as censored."))
    return replace(roles, event_value=values, competing_value=competing)


def _event(table: Table, roles: Roles, preset: Roles) -> Roles:
    proposal = once("events", (table, roles.time), lambda: guess.event_column(table, roles.time))
    chosen = _column("Event column", table, proposal, preset.event)
    if chosen is None:
        return roles
    roles = replace(roles, event=chosen.name)
    column = once("event column", (table, chosen.name), lambda: event_column(table, roles))
    if not _has_levels(column):
        return roles
    # Only ADaM and a time's own marks fix the direction. Anywhere else the user's click is the confirmation.
    is_fixed = guess.is_adam_censoring(column) or column.name == guess.status_of(roles.time or "")
    proposed = Roles(event_value=guess.event_values(column) if is_fixed else ())
    roles = _event_values(table, roles, column, preset if column.name == preset.event else proposed)
    good = not roles.endpoints and st.checkbox(
        "The event is good news",
        key=session.remembered("data.good", preset.good_event),
        help="Tick for recovery or discharge, where sooner is better. Leave it for death or relapse.",
    )
    return replace(roles, good_event=good)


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
        "the treated arm": roles.treated or roles.compare,
        "the time": roles.time or (roles.start and roles.end),
        "the value that means the event": roles.event_value,
    }
    if unanswered := [need for need, answer in needs.items() if not answer]:
        raise Unanswered(f"Check the proposed columns, and choose {listing(unanswered)}.")
