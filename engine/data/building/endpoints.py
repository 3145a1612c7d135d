"""Where each endpoint is in a table: in rows of its own, or in a pair of columns."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from engine.data.guessing import guess, naming
from engine.data.guessing.outcome import rows_with
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import find_level
from engine.data.tables.table import Table
from engine.data.tables.text import key_of, quote, quotes
from engine.errors import InputError

MAX_ENDPOINTS = 8


class Located(NamedTuple):
    name: str
    key: str  # how the roles refer to it: its value in the file, or the name that it was given
    table: Table
    roles: Roles  # those of a trial with this endpoint alone
    is_harm: bool = False


def _require_few(count: int, remedy: str) -> None:
    if count > MAX_ENDPOINTS:
        raise InputError(f"There are {count:,} endpoints, and one analysis takes {MAX_ENDPOINTS}. {remedy}")


def _named(name: str, roles: Roles) -> Roles:
    """A name such as "relapse" is also the event's; one such as "EFS" or "Graft survival" is not."""
    is_event = not name.isupper() and not re.search(r"surviv|time|duration|free|\d$|_", name, re.IGNORECASE)
    return replace(roles, event_name=naming.event_called(name) or (name if is_event else None))


def name_from_columns(time: str, event: str | None) -> str:
    """A first name for an endpoint that has columns of its own: "PFS" for "pfs_days"."""
    for column in filter(None, (time, event)):
        if words := [w for w in re.split(r"[\s_.()]+", column) if w and names.endpoint_words(w)]:
            name = " ".join(words)
            return name.upper() if names.is_endpoint(name) else name
    return time


def _in_rows(table: Table, roles: Roles) -> list[Located]:
    column = table[roles.endpoints]
    if column.missing.any():
        raise InputError(
            f"Column {quote(column.name)} names no endpoint in {table.locate(column.missing)}. "
            f"Fill it in, or leave those rows out (--where {column.name}!=)."
        )
    levels = column.levels
    _require_few(len(levels.labels), f"Keep some of them (--where {column.name}=V, repeated).")
    called = {}
    for value, _, name in (statement.partition("=") for statement in roles.endpoint_name):
        if (level := levels.find(value)) is None or not name.strip():
            raise InputError(
                f"To name an endpoint, give a value of {quote(column.name)} and its name "
                f"(--endpoint-name V=NAME). The values are {quotes(levels.labels)}."
            )
        called[levels.labels[level]] = name.strip()
    found = []
    for value in levels.labels:
        rows = table.take(rows_with(column, [value]))
        name = called.get(value) or naming.endpoint_name(rows, rows[column.name])
        own = _named(name, roles) if name in (value, called.get(value)) else replace(roles, event_name=None)
        found.append(Located(name, value, rows, own))
    renamed_first = [*called, *levels.labels] if len(called) == len(found) else list(levels.labels)
    return sorted(found, key=lambda endpoint: renamed_first.index(endpoint.key))


def parse_endpoint(table: Table, statement: str) -> tuple[str, str, str]:
    """The name, the time column and the event column in "NAME=TIME,EVENT"."""
    name, _, pair = (part.strip() for part in statement.partition("="))
    cuts = [at for at, letter in enumerate(pair) if letter == ","]
    if not name or not cuts:
        raise InputError(f"The endpoint {quote(statement)} must be like NAME=TIME,EVENT.")
    cut = next((at for at in cuts if table.find(pair[:at]) and table.find(pair[at + 1 :])), cuts[0])
    return name, table[pair[:cut]].name, table[pair[cut + 1 :]].name


def _in_columns(table: Table, roles: Roles, statement: str) -> Located:
    name, _, column = (part.strip() for part in statement.partition("="))
    if name and table.find(column):
        return Located(name, name, table, replace(roles, outcome=column, event_name=name))
    name, time, event = parse_endpoint(table, statement)
    own = replace(roles, end=time, event=event) if roles.start else replace(roles, time=time, event=event)
    return Located(name, name, table, _named(name, own))


def _position(found: Sequence[Located], name: str) -> int | None:
    return find_level(name, tuple(e.name for e in found), tuple(e.key for e in found))


def _has_value(endpoint: Located, value: str) -> bool:
    events = endpoint.table.find(endpoint.roles.event or guess.event_column(endpoint.table).likely or "")
    return events is None or events.levels.find(value) is not None


def _values_for(
    found: Sequence[Located], at: int, statements: Sequence[str], anywhere: bool = False
) -> tuple[str, ...]:
    """Those stated for one endpoint as "NAME=V", or else for all, less any that only the others have."""
    split = [statement.partition("=") for statement in statements]
    owners = [_position(found, name) if sign else None for name, sign, _ in split]
    own = tuple(value for (_, _, value), owner in zip(split, owners, strict=True) if owner == at)
    shared = [text for text, owner in zip(statements, owners, strict=True) if owner is None]
    return own or tuple(
        v for v in shared if anywhere or _has_value(found[at], v) or not any(_has_value(e, v) for e in found)
    )


def _own_units(found: Sequence[Located]) -> list[str]:
    """Each endpoint's time unit, if their names state different ones, so that no one unit can serve."""
    times = [e.table.find(e.roles.time or guess.time_column(e.table).likely or "") for e in found]
    units = [
        naming.time_unit(e.table, time) if time and not e.roles.start else ""
        for e, time in zip(found, times, strict=True)
    ]
    return units if len(set(units) - {""}) > 1 else [""] * len(found)


def _marked(found: Sequence[Located], stated: Sequence[str]) -> list[int | None]:
    positions = [_position(found, name) for name in stated]
    if None in positions:
        raise InputError(
            f"There is no endpoint {quote(stated[positions.index(None)])}. "
            f"The endpoints are {quotes(endpoint.name for endpoint in found)}."
        )
    return positions


def locate_endpoints(table: Table, roles: Roles) -> list[Located]:
    """With neither `endpoints` nor `endpoint`, there is one, and its name is left empty."""
    if roles.endpoint and (roles.endpoints or roles.time or roles.end or roles.event):
        raise InputError(
            "An endpoint in its own columns names its time and event (--endpoint NAME=TIME,EVENT). "
            "Give every endpoint that way, and no other time, event or endpoint column."
        )
    _require_few(len(roles.endpoint), "Leave some out.")
    found = [_in_columns(table, roles, statement) for statement in roles.endpoint]
    found = _in_rows(table, roles) if roles.endpoints else found or [Located("", "", table, roles)]
    keys = [key_of(endpoint.name) for endpoint in found]
    if twice := [endpoint.name for endpoint in found if keys.count(key_of(endpoint.name)) > 1]:
        raise InputError(f"Two endpoints are called {quote(twice[0])}. Give them different names.")
    if roles.event_name and len(found) > 1:
        raise InputError("One name cannot serve several events. Name each endpoint (--endpoint-name V=NAME).")
    good, harms = _marked(found, roles.good_endpoint), _marked(found, roles.harm_endpoint)
    units = _own_units(found)
    for at, endpoint in enumerate(found):
        own = replace(
            endpoint.roles,
            event_name=roles.event_name or endpoint.roles.event_name,
            event_value=_values_for(found, at, roles.event_value)
            or tuple(v for v in roles.event_value if "=" not in v),
            competing_value=_values_for(found, at, roles.competing_value),
            better=_values_for(found, at, roles.better, anywhere=True),
            baseline_value=_values_for(found, at, roles.baseline_value, anywhere=True),
            time_unit=units[at] or roles.time_unit,
            good_event=roles.good_event or at in good,
        )
        if own.good_event and at in harms:
            raise InputError(f"The endpoint {quote(endpoint.name)} cannot be both good news and a harm.")
        found[at] = endpoint._replace(roles=own, is_harm=at in harms)
    return found
