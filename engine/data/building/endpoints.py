"""Where each endpoint is in a table: in rows of its own, in a pair of columns, or in one with no time."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from engine.data.guessing import guess, naming
from engine.data.guessing.outcome import rows_with
from engine.data.roles import Roles, Stated, split_statement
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
    for statement in roles.endpoint_name:
        value, name = split_statement(statement, lambda v: levels.find(v) is not None) or (statement, "")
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
        found.append(Located(name, value, rows, replace(own, event_name=name) if roles.outcome else own))
    renamed_first = [*called, *levels.labels] if len(called) == len(found) else list(levels.labels)
    return sorted(found, key=lambda endpoint: renamed_first.index(endpoint.key))


def _columns_in(table: Table, text: str) -> tuple[str, ...] | None:
    """The column, or the two, that a text names. A name may hold a comma."""
    if text.strip() in table.columns:
        return (text.strip(),)
    pairs = ((text[:at], text[at + 1 :]) for at, letter in enumerate(text) if letter == ",")
    found = next((pair for pair in [*pairs, (text,)] if all(map(table.find, pair))), None)
    return found and tuple(table[name].name for name in found)


def parse_endpoint(table: Table, statement: str) -> tuple[str, ...]:
    """The name and the columns in "NAME=TIME,EVENT" or "NAME=COL". Any of them may hold an equals sign."""
    if isinstance(statement, Stated):
        return statement.name, *(table[column].name for column in statement.values)
    cuts = [at for at, letter in enumerate(statement) if letter == "=" and statement[:at].strip()]
    for at in cuts:
        if columns := _columns_in(table, statement[at + 1 :]):
            return statement[:at].strip(), *columns
    for name in statement[cuts[-1] + 1 :].split(",", 1) if cuts else ():
        table[name]  # says which column is absent
    raise InputError(
        f"The endpoint {quote(statement)} must be like NAME=TIME,EVENT, or NAME=COL with no time."
    )


def _in_columns(table: Table, roles: Roles, name: str, *columns: str) -> Located:
    own = replace(roles, time=None, end=None, event=None, outcome=None)
    if len(columns) == 1:
        return Located(name, name, table, replace(own, start=None, outcome=columns[0], event_name=name))
    time, event = columns
    own = replace(own, end=time, event=event) if roles.start else replace(own, time=time, event=event)
    return Located(name, name, table, _named(name, own))


def _first(table: Table, roles: Roles) -> Located:
    """The endpoint that the roles give outside `endpoint`. With a time, it is named once it has been read."""
    if roles.outcome:
        column = table[roles.outcome].name
        return Located(roles.event_name or column, column, table, roles)
    return Located("", roles.event or roles.time or roles.end or "", table, roles)


def _position(found: Sequence[Located], name: str) -> int | None:
    return find_level(name, tuple(e.name for e in found), tuple(e.key for e in found))


def _has_value(endpoint: Located, value: str) -> bool:
    """A value stated for all endpoints never cuts a measurement into yes or no."""
    table, roles = endpoint.table, endpoint.roles
    column = table.find(roles.outcome or roles.event or guess.event_column(table).likely or "")
    if column is not None and roles.outcome and len(column.levels.labels) > 2:
        return False
    return column is None or column.levels.find(value) is not None


def _own_and_shared(found: Sequence[Located], at: int, statements: Sequence[str]) -> list[tuple[str, ...]]:
    """The values stated for one endpoint as "NAME=V", and those stated for all."""
    split = [split_statement(text, lambda name: _position(found, name) is not None) for text in statements]
    own = tuple(parts[1] for parts in split if parts and _position(found, parts[0]) == at)
    return [own, tuple(text for text, parts in zip(statements, split, strict=True) if parts is None)]


def _values_for(found: Sequence[Located], at: int, statements: Sequence[str]) -> tuple[str, ...]:
    """An endpoint's own, or else those for all, less any that only the others have."""
    own, shared = _own_and_shared(found, at, statements)
    return own or tuple(
        v for v in shared if _has_value(found[at], v) or not any(_has_value(e, v) for e in found)
    )


def _with_time(found: Sequence[Located], at: int, roles: Roles, is_good: bool) -> Roles:
    shared = _own_and_shared(found, at, roles.event_value)[1]
    return replace(
        found[at].roles,
        event_value=_values_for(found, at, roles.event_value) or shared,
        competing_value=_values_for(found, at, roles.competing_value),
        good_event=roles.good_event or is_good,
        better=(),
        baseline_value=(),
    )


def _without_time(found: Sequence[Located], at: int, roles: Roles, marked: tuple[str, ...]) -> Roles:
    """`marked` is the better way that follows from the endpoint's being good news or a harm."""
    own_way, shared_way = _own_and_shared(found, at, roles.better)
    own_first, shared_first = _own_and_shared(found, at, roles.baseline_value)
    own_yes, shared_yes = _own_and_shared(found, at, roles.event_value)
    is_first = found[at].roles.outcome == roles.outcome or len(found) == 1
    endpoint = found[at]
    is_measured = len(endpoint.table[endpoint.roles.outcome].levels.labels) > 2
    cuts = len(found) == 1 or (is_first and not any(_has_value(e, v) for e in found for v in shared_yes))
    yes = own_yes or tuple(value for value in shared_yes if cuts or _has_value(endpoint, value))
    takes_shared = is_first or (is_measured and not yes and not roles.outcome)
    return replace(
        endpoint.roles,
        event_value=yes,
        competing_value=(),
        good_event=roles.good_event and is_first,
        better=own_way or marked or shared_way,
        baseline_value=own_first or (shared_first if takes_shared else ()),
    )


def _own_units(found: Sequence[Located]) -> list[str]:
    """Each endpoint's time unit, if their names state different ones, so that no one unit can serve."""
    times = [e.table.find(e.roles.time or guess.time_column(e.table).likely or "") for e in found]
    units = [
        naming.time_unit(e.table, time) if time and not (e.roles.start or e.roles.outcome) else ""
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
    """Those in rows, or the one that the roles give, and then those in columns of their own."""
    _require_few(len(roles.endpoint), "Leave some out.")
    added = [_in_columns(table, roles, *parse_endpoint(table, statement)) for statement in roles.endpoint]
    has_first = bool(roles.endpoints or roles.time or roles.end or roles.event or roles.outcome)
    if has_first and not roles.outcome and any(not endpoint.roles.outcome for endpoint in added):
        raise InputError(
            "An endpoint in its own columns names its time and event (--endpoint NAME=TIME,EVENT). "
            "Give every endpoint that way, and no other time, event or endpoint column."
        )
    found = _in_rows(table, roles) if roles.endpoints else [_first(table, roles)] * (has_first or not added)
    if roles.event_name and len(found or added) > 1:
        raise InputError("One name cannot serve several events. Name each endpoint (--endpoint-name V=NAME).")
    first = (found or added)[0]
    found += added
    found[0] = first._replace(
        roles=replace(first.roles, event_name=roles.event_name or first.roles.event_name)
    )
    _require_few(len(found), "Leave some out.")
    keys = [key_of(endpoint.name) for endpoint in found]
    if twice := [endpoint.name for endpoint in found if keys.count(key_of(endpoint.name)) > 1]:
        raise InputError(f"Two endpoints are called {quote(twice[0])}. Give them different names.")
    good, harms = _marked(found, roles.good_endpoint), _marked(found, roles.harm_endpoint)
    units, settled = _own_units(found), []
    for at, endpoint in enumerate(found):
        if endpoint.roles.outcome:
            own = _without_time(found, at, roles, ("higher",) * (at in good) + ("lower",) * (at in harms))
        else:
            own = replace(_with_time(found, at, roles, at in good), time_unit=units[at] or roles.time_unit)
        if (own.good_event or at in good) and at in harms:
            raise InputError(f"The endpoint {quote(endpoint.name)} cannot be both good news and a harm.")
        settled.append(endpoint._replace(roles=own, is_harm=at in harms))
    return settled
