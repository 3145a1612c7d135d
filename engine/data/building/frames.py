"""A DataFrame -> a trial's contents, for callers in Python."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from engine.data.building.build import TrialFields, read_comparison
from engine.data.building.design import with_design_columns
from engine.data.building.follow_up import settle_arm_column
from engine.data.covariate import IMPOSSIBLE
from engine.data.guessing import guess
from engine.data.guessing.designs import frame_warning
from engine.data.guessing.doubts import Doubt
from engine.data.roles import Roles, Stated
from engine.data.tables import names
from engine.data.tables.table import Table
from engine.data.tables.text import as_keywords, counted, quote, quotes, spell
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


def _for_python(error: InputError) -> str:
    """The message, with keywords in place of flags."""
    if not isinstance(error, Doubt):
        return as_keywords(str(error))
    remedies = []
    for label, answer in error.answers.items():
        values = {role: value[0] if isinstance(value, tuple) else value for role, value in answer.items()}
        remedies.append(f"{label} ({', '.join(f'{role}={value!r}' for role, value in values.items())}).")
    return " ".join([error.problem, *remedies])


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
        raise InputError(_for_python(error)) from None
    source = contents.fields["source"]
    if unnoticed := frame_warning(table, with_design_columns(table, settle_arm_column(table, roles))):
        source["warnings"].append(unnoticed)
        warnings.warn(unnoticed, stacklevel=3)
    if lacking := sum(source.get("missing_outcomes", ())):
        warnings.warn(
            f"Left out {counted(lacking, 'row')} with no outcome ({quote(roles.outcome)}). The trial's "
            "`ids` say which rows remain.",
            stacklevel=3,
        )
    for name in contents.chosen:
        is_untidy = table[name].is_measured and table[name].strays.any()
        for at, warning in enumerate(source["column_warnings"].get(name, [])):
            if (is_untidy and not at) or IMPOSSIBLE in warning:  # a script has no page on which to see this
                warnings.warn(as_keywords(warning), stacklevel=3)
    del source["arguments"]
    return contents
