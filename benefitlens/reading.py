"""A data frame or a file, and keywords -> a trial, through the same reader as the commands."""

import os
import re
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, TypeAlias

import pandas as pd

from engine import InputError, Trial, WholeTrial
from engine.data import Roles, open_file
from engine.data.building.build import arranged, chosen_rows
from engine.data.building.frames import spelled
from engine.data.files import load_table, trial_from
from engine.data.guessing.doubts import Doubt
from engine.data.roles import Stated
from engine.data.tables.column import find_level
from engine.data.tables.table import Table
from engine.data.tables.text import spell

Source: TypeAlias = pd.DataFrame | str | os.PathLike[str]

_ROLES = {field.name: field for field in fields(Roles)}
# As `engine.Trial.from_frame` spells them.
_SYNONYMS = {
    "competing_values": "competing_value",
    "event_is_good": "good_event",
    "labels": "label",
    "units": "unit",
}
KEYWORDS = (*_ROLES, *_SYNONYMS)


def read(
    data: Source, keywords: Mapping[str, Any], join: str | os.PathLike[str] | None
) -> Trial | WholeTrial:
    roles = _roles(keywords)
    try:
        if isinstance(data, pd.DataFrame):
            if join is not None:
                raise InputError("join= is for two files. Merge data frames with pandas first.")
            table = Table.from_frame(data)
            trial = trial_from(table, _with_every_arm(table, roles), "")
            # With no file, no command can read it again.
            source = {key: value for key, value in trial.source.items() if key not in ("file", "arguments")}
            return replace(trial, source=source)
        if not isinstance(data, str | os.PathLike):
            raise InputError(f"The data must be a pandas DataFrame or a path, not a {type(data).__name__}.")
        upload, joined = open_file(os.fspath(data)), open_file(os.fspath(join)) if join else None
        table = load_table(upload, roles, joined)
        return trial_from(table, _with_every_arm(table, roles), upload.name, joined.name if joined else None)
    except Doubt as doubt:
        remedies = (
            f"{label}: {', '.join(f'{role}={value!r}' for role, value in answer.items())}"
            for label, answer in doubt.answers.items()
        )
        raise InputError("\n- ".join([with_keywords(doubt.problem), *remedies])) from None
    except InputError as error:
        raise InputError(with_keywords(str(error))) from None


def with_keywords(message: str) -> str:
    """A command's message for a caller in Python: "--event-value V" becomes "event_value=V"."""
    return re.sub(r"(?<![\w-])--([a-z][a-z-]*) ?", lambda flag: flag[1].replace("-", "_") + "=", message)


def _roles(keywords: Mapping[str, Any]) -> Roles:
    named = {_SYNONYMS.get(name, name): value for name, value in keywords.items() if value is not None}
    return Roles(**{name: _role(name, value) for name, value in named.items()})


def _role(name: str, value: Any) -> Any:
    usual = _ROLES[name].default
    if isinstance(usual, bool):
        return bool(value)
    if not isinstance(usual, tuple) and name != "covariates":
        return spell(value)
    if not isinstance(value, Mapping):
        return spelled(value)
    stated: list[str] = []
    for key, said in value.items():
        key, parts = spell(key), list(filter(None, spelled(said)))
        if name == "endpoint":  # its columns are one statement
            stated.append(Stated(key, *parts))
        else:
            stated += [Stated(key, part) for part in parts] or [key]
    return tuple(stated)


def _with_every_arm(table: Table, roles: Roles) -> Roles:
    """With only a control named, each of the other arms is set against it."""
    if not (roles.arm and roles.control) or roles.treated or roles.compare:
        return roles
    arms = chosen_rows(arranged(table, roles), roles)[0][roles.arm].levels
    controls = {find_level(name, arms.labels, arms.codes) for name in roles.control}
    others = tuple(label for at, label in enumerate(arms.labels) if at not in controls)
    return replace(roles, compare=others) if len(others) > 1 and None not in controls else roles
