"""The Data page's controls for a trial with several endpoints, in rows or in pairs of columns."""

from dataclasses import replace

import streamlit as st

from dashboard.shell import session
from dashboard.widgets.data_controls import Unanswered, once, pick, pick_many, ticks
from dashboard.wording.escape import markdown, widget_label
from engine.data import Roles
from engine.data.building.endpoints import name_from_columns, parse_endpoint
from engine.data.guessing import guess, naming, outcome
from engine.data.guessing.event_column import event_column
from engine.data.tables.table import Table
from engine.data.tables.text import quote

BAD, GOOD, HARM = "Bad news", "Good news", "A harm"
_KINDS = "Bad news is death or relapse, good news is recovery, and a harm is a serious side effect."


def _own(statements: tuple[str, ...], name: str) -> tuple[str, ...]:
    """An example's values for one of its endpoints."""
    own = tuple(text.removeprefix(f"{name}=") for text in statements if text.startswith(f"{name}="))
    return own or tuple(text for text in statements if "=" not in text)


def presets_by_time(table: Table, preset: Roles) -> dict[str, Roles]:
    """An example's endpoints in columns, each as the roles of a trial with that one alone."""
    return {
        time: replace(
            preset,
            time=time,
            event=event,
            event_name=name,
            event_value=_own(preset.event_value, name),
            competing_value=_own(preset.competing_value, name),
        )
        for name, time, event in (parse_endpoint(table, statement) for statement in preset.endpoint)
    }


def _name(label: str, key: str, default: str) -> str:
    typed = st.text_input(label, max_chars=80, key=session.remembered(f"data.endpoint.{key}", default))
    return typed.replace("=", " ").strip() or default


def _with_kind(roles: Roles, preset: Roles, key: str, name: str) -> Roles:
    usual = GOOD if {key, name} & set(preset.good_endpoint) else BAD
    usual = HARM if {key, name} & set(preset.harm_endpoint) else usual
    kind = pick("Its event is", f"kind.{key}", [BAD, GOOD, HARM], usual, help=_KINDS)
    return replace(
        roles,
        good_endpoint=roles.good_endpoint + (name,) * (kind == GOOD),
        harm_endpoint=roles.harm_endpoint + (name,) * (kind == HARM),
    )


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
                roles = _with_kind(roles, preset, value, name)
            roles = replace(roles, endpoint_name=(*roles.endpoint_name, f"{value}={name}"))
    return replace(roles, event_name=None)


def _other_times(table: Table, roles: Roles) -> tuple[dict[str, str], list[str]]:
    """The columns that plainly end another endpoint, with their events, and those that could."""
    taken = (roles.time, roles.start, roles.end, roles.otherwise, roles.event, roles.arm, roles.id)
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
        endpoint=(*roles.endpoint, f"{name}={time},{event}"),
        event_value=roles.event_value + tuple(f"{name}={value}" for value in values),
        competing_value=roles.competing_value + tuple(f"{name}={value}" for value in competing),
    )


def add_columns(table: Table, roles: Roles, presets: dict[str, Roles]) -> Roles:
    """The cards give one endpoint. This offers others that have columns of their own."""
    plain, possible = once("other times", (table, roles), lambda: _other_times(table, roles))
    first = roles.time or roles.end or ""
    plain = plain | {time: preset.event or "" for time, preset in presets.items() if time != first}
    if not plain and not possible:
        return roles
    with st.expander("More endpoints", expanded=bool(plain) and not presets):
        offered = {f"{time}, with {event}": time for time, event in plain.items()}
        usual = [label for label, time in offered.items() if time in list(presets)[1:]]
        ticked = ticks("Also analyse", "more endpoints", list(offered), usual) if plain else ()
        rest = [name for name in possible if name not in plain]
        times = [
            *map(offered.__getitem__, ticked),
            *pick_many("Another endpoint's time column", "more times", rest, width=400),
        ]
        if not times:
            return roles
        with st.columns(5)[0]:
            usual_name = presets.get(first, Roles()).event_name or name_from_columns(first, roles.event)
            name = _name(widget_label(f"Name, for {first}"), first, usual_name)
        several = replace(
            roles,
            time=None,
            end=None,
            event=None,
            event_name=None,
            good_event=False,
            endpoint=(f"{name}={first},{roles.event}",),
            event_value=tuple(f"{name}={value}" for value in roles.event_value),
            competing_value=tuple(f"{name}={value}" for value in roles.competing_value),
            good_endpoint=(name,) * roles.good_event,
        )
        for time in times:
            several = _more(table, several, presets.get(time, Roles()), time)
    return several
