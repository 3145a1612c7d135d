"""Which values of the event and arm columns mean what."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.data.guessing import guess, meanings
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.text import quote, quotes
from engine.errors import InputError


def named_levels(column: Column, values: Sequence[str]) -> tuple[str, ...]:
    """The file's own spelling of the levels that the user named."""
    levels, found = column.levels, []
    for value in values:
        level = levels.find(value)
        parts = [levels.find(part) for part in value.split(",")] if level is None else [level]
        if None in parts:
            raise InputError(
                f"Column {quote(column.name)} has no value {quote(value)}. "
                f"It has {levels.describe() or 'none'}."
            )
        found += [levels.labels[part] for part in parts if part is not None]
    return tuple(dict.fromkeys(found))


def rows_with(column: Column, labels: Sequence[str]) -> np.ndarray:
    levels = column.levels
    return np.isin(levels.index, [level for label in labels if (level := levels.find(label)) is not None])


def read_events(column: Column, roles: Roles) -> tuple[np.ndarray, np.ndarray | None, list[str]]:
    """Who had the event, who had a competing event first, and what the user should know."""
    values = roles.event_value
    event, competing, warnings = rows_with(column, values), rows_with(column, roles.competing_value), []
    if not event.any():
        raise InputError(
            f"There are no events: no patient analysed has {quotes(values)} in column {quote(column.name)}, "
            f"which holds {column.levels.describe()}. Check the event column and its value."
        )
    if roles.competing_value and not competing.any():
        warnings.append(f"No patient analysed had the competing outcome {quotes(roles.competing_value)}.")
    stated = meanings.stated_event(column)
    if stated and not rows_with(column, [stated])[event].any() and not roles.good_event:
        warnings.append(
            f"By the file's own words the event in {quote(column.name)} is {quote(stated)}, but "
            f"{quotes(values)} was chosen."
        )
    others = column.take(~event & ~competing).levels
    if guess.is_adam_censoring(column):
        if not rows_with(column, ["0"])[event].all():
            warnings.append(
                f"In ADaM files {quote(column.name)} is 0 for an event, but {quotes(values)} was chosen."
            )
    elif len(others.labels) > 1:
        warnings.append(
            f"Column {quote(column.name)} has a third outcome: {others.describe()} were all treated as "
            "censoring. That is an assumption: that those patients stayed at the same risk as the rest. "
            "With a competing event, the curves overstate how many will have the event."
        )
    return event, competing if competing.any() else None, warnings


def _settle_competing_values(column: Column, roles: Roles) -> Roles:
    competing, events = named_levels(column, roles.competing_value), named_levels(column, roles.event_value)
    if both := [value for value in competing if value in events]:
        raise InputError(f"{quotes(both)} cannot be both the event and a competing event. Choose one.")
    if not events:
        rest = column.take(~rows_with(column, competing))
        coded = () if names.may_count_censoring(column.name) else guess.yes_level(rest)
        events = guess.event_values(rest) or (coded if len(rest.levels.labels) == 2 else ())
    return replace(roles, competing_value=competing, event_value=events)


def settle_event_values(column: Column, roles: Roles) -> Roles:
    if roles.competing_value:
        roles = _settle_competing_values(column, roles)
    if roles.event_value:
        if len(column.levels.labels) == 1:  # read_events says that there are no events, if so
            return roles
        return replace(roles, event_value=named_levels(column, roles.event_value))
    values = () if roles.competing_value else guess.event_values(column)
    if not values:
        raise InputError(
            f"Say which value of {quote(column.name)} means that the event happened, for a name does not "
            f"tell (--event-value V). It has {column.levels.describe() or 'no values'}."
        )
    return replace(roles, event_value=values)


def settle_arms(column: Column, roles: Roles) -> Roles:
    labels, name = column.levels.labels, quote(column.name)
    if len(labels) < 2:
        raise InputError(
            f"Column {name} has only one arm, {column.levels.describe() or 'blank'}, and two are needed. "
            "Check the arm column and any row filters."
        )
    control, treated = named_levels(column, roles.control), named_levels(column, roles.treated)
    compare = tuple(label for label in named_levels(column, roles.compare) if label not in treated)
    if both := [label for label in control if label in treated + compare]:
        raise InputError(f"{quotes(both)} cannot be both the control and the treated arm. Choose two arms.")
    if compare:
        rest = tuple(label for label in labels if label not in treated + compare)
        control = control or tuple(x for x in rest if len(rest) == 1 or x == guess.control_level(column))
    elif len(labels) == 2:
        if not control and not treated and (plain := guess.control_level(column)):
            control = (plain,)
        rest = tuple(label for label in labels if label not in control + treated)
        if len(rest) == 1:
            control, treated = control or rest, treated or rest
    if not control or not (treated or compare):
        several = ", or --compare V for each of several" if len(labels) > 2 else ""
        raise InputError(
            f"Column {name} has {len(labels)} arms: {column.levels.describe()}. "
            f"Choose the control and the treated arm (--control V --treated V{several})."
        )
    return replace(roles, control=control, treated=treated, compare=compare)
