"""The Data page's controls for a trial with several endpoints, in rows or in columns of their own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from dashboard.shell import session
from dashboard.widgets import data_outcomes
from dashboard.widgets.data_controls import Unanswered, once, pick, pick_many, ticks
from dashboard.wording.escape import markdown, widget_label
from engine.data import Roles
from engine.data.building.endpoints import name_from_columns, parse_endpoint
from engine.data.building.outcome_proposals import better_way, follow_up_times, outcome_column
from engine.data.guessing import guess, naming, outcome
from engine.data.guessing.event_column import event_column
from engine.data.roles import Stated
from engine.data.tables.column import Column
from engine.data.tables.table import Table
from engine.data.tables.text import quote

BAD, GOOD, HARM = "Bad news", "Good news", "A harm"
_KINDS = "Bad news is death or relapse, good news is recovery, and a harm is a serious side effect."


def _own(statements: tuple[str, ...], name: str) -> tuple[str, ...]:
    """An example's values for one of its endpoints."""
    own = tuple(text.removeprefix(f"{name}=") for text in statements if text.startswith(f"{name}="))
    return own or tuple(text for text in statements if "=" not in text)


def presets_by_column(table: Table, preset: Roles) -> dict[str, Roles]:
    """An example's endpoints in columns, by their first, each as the roles of a trial with that one alone."""
    presets = {}
    for name, first, *event in (parse_endpoint(table, statement) for statement in preset.endpoint):
        own = replace(preset, time=first, event=event[0]) if event else replace(preset, outcome=first)
        presets[first] = replace(
            own,
            event_name=name,
            event_value=_own(preset.event_value, name),
            competing_value=_own(preset.competing_value, name),
            better=_own(preset.better, name),
        )
    return presets


def _name(label: str, key: str, default: str) -> str:
    typed = st.text_input(label, max_chars=80, key=session.remembered(f"data.endpoint.{key}", default))
    return typed.strip() or default


def _marked(roles: Roles, name: str, kind: str | None) -> Roles:
    return replace(
        roles,
        good_endpoint=roles.good_endpoint + (name,) * (kind == GOOD),
        harm_endpoint=roles.harm_endpoint + (name,) * (kind == HARM),
    )


def _with_kind(roles: Roles, preset: Roles, key: str, name: str) -> Roles:
    usual = GOOD if {key, name} & set(preset.good_endpoint) else BAD
    usual = HARM if {key, name} & set(preset.harm_endpoint) else usual
    return _marked(roles, name, pick("Its event is", f"kind.{key}", [BAD, GOOD, HARM], usual, help=_KINDS))


def _with_way(roles: Roles, key: str, name: str) -> Roles:
    """For an endpoint in rows with no time. The outcome's card gives the usual answer."""
    usual = GOOD if roles.better[0] == "higher" else BAD
    kind = pick("Yes, or a higher value, is", f"way.{key}", [BAD, GOOD, HARM], usual, help=_KINDS) or usual
    better = (*roles.better, Stated(name, "higher" if kind == GOOD else "lower"))
    return replace(_marked(roles, name, kind), better=better)


def _stated(name: str, values: Sequence[str]) -> tuple[str, ...]:
    return tuple(Stated(name, value) for value in values)


def describe_rows(table: Table, roles: Roles, preset: Roles) -> Roles:
    """Each ticked endpoint's name and kind. `table` has only their rows."""
    column = table[roles.endpoints]
    called = dict(statement.partition("=")[::2] for statement in preset.endpoint_name)
    values = [
        value for value in dict.fromkeys([*called, *column.levels.labels]) if value in column.levels.labels
    ]
    with st.container(border=True):
        st.markdown("**Endpoints**")
        for value in values:
            rows = table.take(outcome.rows_with(column, [value]))
            left, right = st.columns(2)
            with left:
                label = widget_label(f"Name of the endpoint where {column.name} is {value}")
                usual = called.get(value) or naming.endpoint_name(rows, rows[column.name])
                name = _name(label, f"{column.name}.{value}", usual)
            with right:
                roles = (
                    _with_way(roles, value, name) if roles.outcome else _with_kind(roles, preset, value, name)
                )
            roles = replace(roles, endpoint_name=(*roles.endpoint_name, Stated(value, name)))
    return replace(roles, event_name=None)


def _other_times(table: Table, roles: Roles) -> tuple[dict[str, str], list[str]]:
    """The columns that plainly end another endpoint, with their events, and those that could."""
    taken = (roles.time, roles.start, roles.end, roles.otherwise, roles.event, roles.arm, roles.id)
    if roles.outcome:
        return {}, follow_up_times(table)
    if roles.start:
        return {}, [name for name in guess.date_columns(table) if name not in taken]
    plain = {t: e for t, e in guess.paired_endpoints(table).items() if t not in taken and e not in taken}
    return plain, [name for name in guess.time_column(table).candidates if name not in (*taken, *plain)]


def _more(table: Table, roles: Roles, preset: Roles, time: str) -> Roles:
    """Adds the endpoint that this column times."""
    places, proposal = st.columns(5), guess.event_column(table, time)
    with places[1]:
        options = list(dict.fromkeys([*proposal.candidates, *table.columns]))
        likely = preset.event or (proposal.likely if proposal.certain else None)
        event = pick("Its event column", f"event of {time}", options, likely)
    with places[0]:
        name = _name(
            widget_label(f"Name, for {time}"), time, preset.event_name or name_from_columns(time, event)
        )
    if event is None:
        raise Unanswered(markdown(f"Choose the event column that goes with {quote(time)}."))
    column = event_column(table, Roles(event=event))
    with places[2]:
        labels, usual = (
            column.levels.labels[: guess.MAX_OUTCOMES],
            preset.event_value or guess.event_values(column),
        )
        values = pick_many(
            "The event happened", f"values of {time}.{event}", labels, usual, placeholder="Choose"
        )
    with places[3]:
        rest = [label for label in labels if label not in values]
        competing = pick_many(
            "Competing events",
            f"competing of {time}.{event}",
            rest,
            preset.competing_value,
            disabled=len(rest) < 2,
        )
    with places[4]:
        roles = _with_kind(roles, preset, time, name)
    if not values:
        raise Unanswered(
            markdown(f"Under More endpoints, choose the value of {quote(event)} that means the event.")
        )
    return replace(
        roles,
        endpoint=(*roles.endpoint, Stated(name, time, event)),
        event_value=roles.event_value + _stated(name, values),
        competing_value=roles.competing_value + _stated(name, competing),
    )


def _more_outcome(table: Table, roles: Roles, preset: Roles, column: Column) -> Roles:
    """Adds the endpoint with no time that this column holds."""
    places = st.columns(4)
    with places[0]:
        usual_name = preset.event_name or column.label or column.name
        name = _name(widget_label(f"Name, for {column.name}"), column.name, usual_name)
    with places[1]:
        yes = data_outcomes.choose_yes(column, preset.event_value)
    if yes is None:
        raise Unanswered(markdown(f"Under More endpoints, say what counts as yes in {quote(column.name)}."))
    with places[2]:
        usual = {"lower": BAD, "higher": GOOD}.get("".join(preset.better) or better_way(column, yes) or "")
        usual = HARM if usual_name in preset.harm_endpoint else usual
        label = "Yes is" if yes else "A higher value is"
        kind = pick(label, f"kind.{column.name}.{yes}", [BAD, GOOD, HARM], usual, help=_KINDS)
    with places[3]:
        first = None if yes else data_outcomes.choose_baseline_value(table, column)
    if kind is None:
        raise Unanswered(markdown(f"Under More endpoints, say whether {quote(name)} is good or bad."))
    return replace(
        _marked(roles, name, kind),
        endpoint=(*roles.endpoint, Stated(name, column.name)),
        event_value=roles.event_value + _stated(name, yes),
        better=(*roles.better, Stated(name, "higher" if kind == GOOD else "lower")),
        baseline_value=roles.baseline_value + _stated(name, [first] if first else []),
    )


def _as_first_of_several(table: Table, roles: Roles, first: str, preset: Roles) -> Roles:
    """The cards' endpoint, under a name."""
    usual = (table[first].label or first) if roles.outcome else name_from_columns(first, roles.event)
    with st.columns(5)[0]:
        name = _name(widget_label(f"Name, for {first}"), first, preset.event_name or usual)
    own = ("event_value", "competing_value", "better", "baseline_value")
    values: dict[str, Any] = {role: _stated(name, getattr(roles, role)) for role in own}
    return replace(
        roles,
        time=None,
        end=None,
        event=None,
        outcome=None,
        event_name=None,
        good_event=False,
        endpoint=(Stated(name, first, *filter(None, [roles.event])),),
        good_endpoint=(name,) * roles.good_event,
        **values,
    )


def _choose_times(presets: dict[str, Roles], plain: dict[str, str], rest: list[str]) -> list[str]:
    offered = {f"{time}, with {event}": time for time, event in plain.items()}
    usual = [label for label, time in offered.items() if time in list(presets)[1:]]
    ticked = ticks("Also analyse", "more endpoints", list(offered), usual) if plain else ()
    others = pick_many("Another endpoint's time column", "more times", rest, width=400) if rest else ()
    return [*map(offered.__getitem__, ticked), *others]


def add_columns(table: Table, roles: Roles, presets: dict[str, Roles]) -> Roles:
    """The cards give one endpoint, or those in rows. This offers others that have columns of their own."""
    plain, possible = (
        ({}, [])
        if roles.endpoints
        else once("other times", (table, roles), lambda: _other_times(table, roles))
    )
    first = roles.outcome or roles.time or roles.end or ""
    plain = plain | {time: own.event for time, own in presets.items() if own.event and time != first}
    taken = (first, roles.start, roles.event, roles.arm, roles.id, roles.endpoints)
    untimed = [c for c in once("outcomes", table, lambda: outcome_column(table)).candidates if c not in taken]
    if not (plain or possible or untimed):
        return roles
    with st.expander("More endpoints, such as a side effect", expanded=bool(plain) and not presets):
        times = _choose_times(presets, plain, [name for name in possible if name not in plain])
        usual = [name for name, own in presets.items() if own.outcome and name != first]
        label = "Another outcome that is yes or no, or measured"
        outcomes = pick_many(label, "more outcomes", untimed, usual, width=400)
        if not times and not outcomes:
            return roles
        if not roles.endpoints:
            roles = _as_first_of_several(table, roles, first, presets.get(first, Roles()))
        for time in times:
            roles = _more(table, roles, presets.get(time, Roles()), time)
        for name in outcomes:
            roles = _more_outcome(table, roles, presets.get(name, Roles()), table[name])
    return roles
