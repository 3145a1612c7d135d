"""A DataFrame -> Trial, for callers in Python."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from engine.data import guess, names
from engine.data.build import build_trial
from engine.data.roles import Roles
from engine.data.table import Table
from engine.data.text import as_keywords, quote, quotes, spell
from engine.data.trial import Trial
from engine.errors import InputError


def spelled(values: object) -> tuple[str, ...]:
    """None, one value or several, as the text that roles hold."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return tuple(map(spell, values))
    return () if values is None else (spell(values),)


def trial_from_frame(frame: pd.DataFrame, roles: Roles) -> Trial:
    table = Table.from_frame(frame)
    try:
        event = table[roles.event]
        if not roles.event_value and not guess.event_values(event):
            # In Python an event indicator is 1 or True for the event, whatever it is called.
            only_zeros = event.levels.labels in (("0",), ("False",))
            roles = replace(roles, event_value=("1",) if only_zeros else guess.yes_level(event))
            if roles.event_value and names.may_count_censoring(event.name):
                warnings.warn(
                    f"{quotes(roles.event_value)} in {quote(event.name)} was read as the event, not as "
                    "censoring. Say which it is (event_value=).",
                    stacklevel=3,
                )
        trial = build_trial(table, roles, from_file=False)
    except InputError as error:
        raise InputError(as_keywords(str(error))) from None
    for covariate in trial.covariates:
        column = table[covariate.name]
        if column.is_measured and column.strays.any():  # a script has no page on which to see this
            for warning in trial.source["column_warnings"].get(covariate.name, [])[:1]:
                warnings.warn(warning, stacklevel=3)
    source = {key: value for key, value in trial.source.items() if key != "arguments"}
    return replace(trial, source=source)
