"""A DataFrame -> a trial's contents, for callers in Python."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from engine.data.building.build import TrialFields, read_comparison
from engine.data.guessing import guess
from engine.data.roles import Roles, Stated
from engine.data.tables import names
from engine.data.tables.table import Table
from engine.data.tables.text import as_keywords, quote, quotes, spell
from engine.errors import InputError


def spelled(values: object) -> tuple[str, ...]:
    """None, one value or several, as the text that roles hold."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return tuple(map(spell, values))
    return () if values is None else (spell(values),)


def spelled_pairs(stated: Mapping[str, object] | Iterable[str]) -> tuple[str, ...]:
    if not isinstance(stated, Mapping):
        return spelled(stated)
    pairs = stated.items()
    return tuple(
        spell(name) if value in (None, "") else Stated(spell(name), spell(value)) for name, value in pairs
    )


def read_frame(frame: pd.DataFrame, roles: Roles) -> TrialFields:
    table = Table.from_frame(frame)
    if not roles.outcome and None in (roles.time, roles.event):
        raise InputError(
            "Name the time and the event (time=, event=), or an outcome with no time (outcome=)."
        )
    try:
        event = table[roles.outcome or roles.event]
        if (
            roles.event
            and not roles.event_value
            and not roles.competing_value
            and not guess.event_values(event)
        ):
            # In Python an event indicator is 1 or True for the event, whatever it is called.
            only_zeros = event.levels.labels in (("0",), ("False",))
            roles = replace(roles, event_value=("1",) if only_zeros else guess.yes_level(event))
            if roles.event_value and names.may_count_censoring(event.name):
                warnings.warn(
                    f"{quotes(roles.event_value)} in {quote(event.name)} was read as the event, not as "
                    "censoring. Say which it is (event_value=).",
                    stacklevel=3,
                )
        contents = read_comparison(table, roles, from_file=False)
    except InputError as error:
        raise InputError(as_keywords(str(error))) from None
    source = contents.fields["source"]
    for name in contents.chosen:
        if table[name].is_measured and table[name].strays.any():  # a script has no page on which to see this
            for warning in source["column_warnings"].get(name, [])[:1]:
                warnings.warn(warning, stacklevel=3)
    del source["arguments"]
    return contents
