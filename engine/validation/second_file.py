"""Reads a second trial's file in the terms of the first: its roles, time unit, covariates and levels."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from engine.data.covariate import Covariate
from engine.data.files import load_table, one_comparison, trial_from
from engine.data.roles import Roles, Upload
from engine.data.tables.column import find_level
from engine.data.tables.table import Table
from engine.data.tables.text import counted, quote, quotes
from engine.data.trial import Trial
from engine.errors import InputError

DAYS = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
KINDS = {"time": "a time to an event", "binary": "yes or no", "measured": "a measurement"}
STRATUM = Covariate("(stratum)", "numeric")


def _flag(trial: Trial, role: str) -> tuple[str, ...]:
    """The values that a role had when the trial's own file was read."""
    flag, words = "--" + role.replace("_", "-"), trial.source.get("arguments", [])
    spaced = [value for word, value in pairwise(words) if word == flag]
    return (*spaced, *(word.removeprefix(f"{flag}=") for word in words if word.startswith(f"{flag}=")))


def inherited_roles(first: Trial, table: Table, given: Roles) -> Roles:
    """A role that is not given is the first trial's, if the table has that column."""
    timed = given.time or given.start or given.end
    outcome = ("event", *(() if timed else ("time", "start", "end"))) if first.has_time else ("outcome",)
    shared = {
        role: names[0]
        for role in (*outcome, "arm", "study", "cluster")
        if not getattr(given, role) and (names := _flag(first, role)) and table.find(names[0]) is not None
    }
    roles = replace(given, **shared)  # type: ignore[arg-type]
    values: dict[str, Any] = {}
    for column, own in ((outcome[0], ("event_value", "competing_value")), ("arm", ("control", "treated"))):
        if getattr(roles, column) in _flag(first, column) and not any(getattr(given, r, ()) for r in own):
            levels = table[getattr(roles, column)].levels
            known = {
                role: tuple(
                    v for v in _flag(first, role) if find_level(v, levels.labels, levels.codes) is not None
                )
                for role in own
            }
            values |= {role: found for role, found in known.items() if found}
    if not given.strata:
        values["strata"] = tuple(name for name in first.strata if table.find(name) is not None)
    if not given.where:
        columns = [name.casefold() for name in table.columns]
        values["where"] = tuple(
            w for w in _flag(first, "where") if w.split("=")[0].casefold() in columns and "=" in w
        )
    if not given.missing_value:
        codes = _flag(first, "missing_value")
        values["missing_value"] = tuple(c for c in codes if "=" not in c or table.find(c.rpartition("=")[0]))
    return replace(roles, **values)


def read_second_trial(first: Trial, upload: Upload, given: Roles, joined: Upload | None = None) -> Trial:
    """The trial in `upload`, with the covariates and time unit of `first`. Its notes say what was assumed."""
    table = load_table(upload, given, joined)
    # A study or a stratum that the file lacks is not known, and is averaged over.
    lacking = [name for name in first.stratified_by if table.find(name) is None]
    names = [covariate.name for covariate in first.covariates if covariate.name not in lacking]
    if absent := [name for name in names if table.find(name) is None]:
        raise InputError(
            f"The second trial has no column {quotes(absent, 40)}. It needs each of the model's covariates "
            "under the same name: rename its columns, or fit the first trial again without those."
        )
    roles = replace(
        inherited_roles(first, table, given),
        covariates=tuple(names),
        numeric=tuple(c.name for c in first.covariates if c.kind == "numeric" and c.name in names),
        categorical=tuple(c.name for c in first.covariates if c.kind == "categorical" and c.name in names),
        good_event=first.has_time and first.event_is_good,
        better=() if first.has_time else (first.better,),
    )
    if first.competing is not None and not roles.competing_value:
        raise InputError(
            f"Say which values of the second trial's event column mean {first.competing_name} "
            "(--competing-value V)."
        )
    second = one_comparison(trial_from(table, roles, upload.name, joined.name if joined else None))
    if second.kind != first.kind:
        raise InputError(
            f"The first trial's outcome is {KINDS[first.kind]}, but the second's is {KINDS[second.kind]}. "
            "Choose the same outcome."
        )
    factor, warnings = _time_factor(first, second) if first.has_time else (1.0, [])
    x = np.full((len(second), len(first.covariates)), np.nan)
    for covariate, column in zip(first.covariates, x.T, strict=True):
        if covariate.name in names:
            own, values = second.column(table[covariate.name].name)
            column[:] = values if covariate.kind == "numeric" else _relevelled(covariate, own, values)
            warnings += _about_column(first, covariate, own, values, column)
    if (second.control_label, second.treated_label) == (first.treated_label, first.control_label):
        raise InputError(
            f"The arms are the other way round: {quote(first.control_label)} was the control in the first "
            "trial. Choose the same control."
        )
    if second.event_name != first.event_name and Trial.event_name not in (
        first.event_name,
        second.event_name,
    ):
        warnings.append(
            f"The first trial's event is {first.event_name}, but the second's is {second.event_name}."
        )
    return replace(
        second,
        time=second.time * factor,
        time_unit=first.time_unit,
        x=x,
        covariates=first.covariates,
        # Its own strata and studies may have levels that the first trial's encoding has no room for.
        others=((STRATUM, second.stratum * 1.0),) if second.stratified_by else (),
        strata=(STRATUM.name,) if second.stratified_by else (),
        study="",
        prespecified={},
        risk_score="",
        source=second.source | {"warnings": [*second.source["warnings"], *warnings]},
    )


def _time_factor(first: Trial, second: Trial) -> tuple[float, list[str]]:
    """What turns the second trial's times into the first's unit, and what to say of it."""
    own, wanted = second.time_unit, first.time_unit
    if own == wanted:
        return 1.0, []
    if own in DAYS and wanted in DAYS:
        return DAYS[own] / DAYS[wanted], [f"The second trial's times were converted from {own} to {wanted}."]
    if own and wanted:
        raise InputError(f"The second trial's times are in {own}, and the first's in {wanted}. Convert them.")
    return 1.0, [
        f"Only one trial gives its time unit, so both are taken to be in {own or wanted}. Check that."
    ]


def _relevelled(wanted: Covariate, own: Covariate, values: np.ndarray) -> np.ndarray:
    """Indices among the first trial's levels; missing for a level that it did not have."""
    found = [find_level(level, wanted.levels, wanted.codes) for level in own.levels]
    if own.codes and not wanted.codes:
        found = [
            find_level(c, wanted.levels) if f is None else f for f, c in zip(found, own.codes, strict=True)
        ]
    return np.array([*found, None], float)[np.nan_to_num(values, nan=-1).astype(int)]


def _about_column(
    first: Trial, wanted: Covariate, own: Covariate, given: np.ndarray, encoded: np.ndarray
) -> list[str]:
    name = quote(wanted.name)
    if (new := np.isnan(encoded) & ~np.isnan(given)).any():
        levels = quotes(own.levels[int(level)] for level in np.unique(given[new]))
        return [
            f"In column {name}, no patient of the first trial had {levels}, so it is taken as not known "
            f"for {counted(int(new.sum()), 'patient')}."
        ]
    known = first.column(wanted.name)[1]
    low, high = np.fmin.reduce(known), np.fmax.reduce(known)
    outside = int(np.sum((encoded < low) | (encoded > high)))
    if wanted.kind == "numeric" and outside > 0.05 * len(encoded):
        return [
            f"Column {name} is outside the first trial's range of {low:g} to {high:g} for "
            f"{counted(outside, 'patient')}. Check that its unit is the same."
        ]
    return []
