"""The Data page's three cards: the arms, the time, and the event or the outcome."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import streamlit as st

from dashboard.shell import session
from dashboard.widgets import data_outcomes
from dashboard.widgets.data_controls import (
    Unanswered,
    once,
    one_key,
    pick,
    pick_column,
    pick_many,
    ticks,
    type_number,
)
from dashboard.wording.escape import markdown
from dashboard.wording.numbers import count, number
from engine.data import Roles, layouts
from engine.data.building.outcome_proposals import has_no_time, is_mark
from engine.data.building.times import are_dates
from engine.data.covariate import MAX_LEVELS
from engine.data.guessing import guess, naming
from engine.data.guessing.event_column import event_column
from engine.data.layouts import intervals
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.durations import DAYS_IN
from engine.data.tables.table import Table
from engine.data.tables.text import listing, quote

NO_TIME = "None (yes or no, or measured)"
_ABOUT_BLANKS = ("set.otherwise", "otherwise.None", "set.followed_to", "followed_to")


def _has_levels(column: Column) -> bool:
    if not 0 < column.distinct <= MAX_LEVELS:
        st.warning(f"This column has {count(column.distinct, 'different value')}. Choose another.")
    return 0 < column.distinct <= MAX_LEVELS


def _arms(table: Table, roles: Roles, preset: Roles) -> Roles:
    column = pick_column("Arm column", table, guess.arm_column(table), preset.arm)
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


def _where_blank(
    table: Table, roles: Roles, first: str | None, options: Sequence[str], default: str | None
) -> Roles:
    """Offered where the first column has blanks, unless those are only a patient's other visits."""
    is_asked = default or any(session.kept(f"data.{key}") for key in _ABOUT_BLANKS)
    has_visits = roles.id and not roles.endpoints and table[roles.id].distinct < len(table)
    if first is None or not (is_asked or (table[first].missing.any() and not has_visits)):
        return roles
    others = [name for name in options if name != first]
    usual = default if default in others else None
    otherwise = pick("Where that is blank", "otherwise", others, usual, placeholder="No other column")
    followed_to = None
    if otherwise is None:
        followed_to = type_number(
            "Or those with no event were followed to",
            "followed_to",
            placeholder="Leave them out",
            help="The end of follow-up, such as day 28, for the patients with no event and a blank time.",
        )
    return replace(roles, otherwise=otherwise, followed_to=followed_to)


def _time(table: Table, roles: Roles, preset: Roles) -> Roles | None:
    """None if the outcome has no time."""
    proposal, dates, likely = once("times", (table, roles.id), lambda: _proposed_times(table, roles.id))
    boxes, has_dates = st.container(), len(dates) > 1
    dated, is_usual = f"data.dated.{has_dates}", has_dates and not proposal.likely and not preset.outcome
    if session.kept(dated, is_usual):
        options = list(dict.fromkeys([*dates, *table.columns]))
        with boxes:
            start, end = (
                pick("Start date", "start", options, likely[0]),
                pick("End date", "end", options, likely[1]),
            )
            roles = _where_blank(table, roles, end, options, likely[2] if end == likely[1] else None)
        roles = replace(roles, start=start, end=end)
        unit = "days" if start and end and are_dates([table[start], table[end]]) else ""
    else:
        is_untimed = preset.outcome or once("no time", table, lambda: has_no_time(table))
        options = list(dict.fromkeys([NO_TIME, *proposal.candidates, *table.columns]))
        with boxes:
            usual = preset.time or (NO_TIME if is_untimed else proposal.likely)
            name = pick("Time column", "Time column", options, usual)
            if name == NO_TIME:
                st.caption("If patients were followed until an event, choose the column with that time.")
                return None
            if name and table[name].label:
                st.caption(markdown(table[name].label))
            roles = _where_blank(table, replace(roles, time=name), name, proposal.candidates, None)
        unit = naming.time_unit(table, table[name]) if name else ""
    st.checkbox("From a start and an end", key=session.remembered(dated, is_usual))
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
    chosen = pick_column("Event column", table, proposal, preset.event)
    if chosen is None:
        return roles
    roles = replace(roles, event=chosen.name)
    column = once("event column", (table, chosen.name), lambda: event_column(table, roles))
    if not _has_levels(column):
        return roles
    # In a "status" of 0 and 1, either may be the event, so there the user's click is the confirmation.
    values = guess.event_values(column)
    is_unsure = names.has_word(column.name, r"\w*stat\w*") and all(map(is_mark, values))
    proposed = Roles(
        event_value=() if is_unsure and column.name != guess.status_of(roles.time or "") else values
    )
    roles = _event_values(table, roles, column, preset if column.name == preset.event else proposed)
    good = not roles.endpoints and st.checkbox(
        "The event is good news",
        key=session.remembered("data.good", preset.good_event),
        help="Tick for recovery or discharge, where sooner is better. Leave it for death or relapse.",
    )
    return replace(roles, good_event=good)


def choose(table: Table, roles: Roles, preset: Roles) -> Roles:
    arms, time, event = st.columns(3, border=True)
    with arms:
        st.markdown("**Arms**")
        roles = _arms(table, roles, preset)
    with time:
        st.markdown("**Time**")
        timed = _time(table, roles, preset)
    with event:
        st.markdown("**Outcome**" if timed is None else "**Event**")
        roles = data_outcomes.card(table, roles, preset) if timed is None else _event(table, timed, preset)
    needs: dict[str, object] = {
        "the control arm": roles.control,
        "the treated arm": roles.treated or roles.compare,
    }
    if timed is None:
        needs["which outcome is better" if roles.outcome else "the outcome"] = roles.better
    else:
        needs["the time"] = roles.time or (roles.start and roles.end)
        needs["the value that means the event"] = roles.event_value
    if unanswered := [need for need, answer in needs.items() if not answer]:
        raise Unanswered(f"Check the proposed columns, and choose {listing(unanswered)}.")
    return roles
