"""A trial's baseline columns: those chosen for the model, and the others that patients can be grouped by."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.data.building.design import Design, expectations, settle_design
from engine.data.covariate import Covariate, Kind, define
from engine.data.guessing import cautions
from engine.data.guessing.missing_codes import about_codes
from engine.data.guessing.screening import LeftOut, Outcome, screen
from engine.data.roles import Roles
from engine.data.tables.table import Table
from engine.data.tables.text import quote
from engine.errors import InputError


@dataclass(frozen=True)
class BaselineColumns:
    chosen: list[str]
    columns: tuple[tuple[Covariate, np.ndarray], ...]
    left_out: dict[str, str]  # why each column was not proposed
    warnings: dict[str, list[str]]  # by column, to be shown while it is in the model
    unbalanced: list[str]
    design: Design


def _named(table: Table, parts: Sequence[str]) -> list[str]:
    """The columns in a list that was split at commas, which a name may itself contain."""
    found, start = [], 0
    while start < len(parts):
        ends = range(min(len(parts), start + 4), start + 1, -1)
        end = next((end for end in ends if ",".join(parts[start:end]) in table.columns), start + 1)
        found.append(table[",".join(parts[start:end])].name)
        start = end
    return list(dict.fromkeys(found))


def _kinds(table: Table, roles: Roles) -> dict[str, Kind]:
    numeric, categorical = _named(table, roles.numeric), _named(table, roles.categorical)
    if both := set(numeric) & set(categorical):
        raise InputError(f"Column {quote(min(both))} cannot be both numeric and categorical. Choose one.")
    kinds: dict[str, Kind] = dict.fromkeys(numeric, "numeric")
    kinds.update(dict.fromkeys(categorical, "categorical"))
    return kinds


def _doubts(
    table: Table, covariate: Covariate, values: np.ndarray, left: LeftOut | None, outcome: Outcome
) -> list[str]:
    name = quote(covariate.name)
    doubts = [*table[covariate.name].warnings, *about_codes(covariate.name, table[covariate.name].numbers)]
    if left and left.is_unsafe:
        doubts.append(
            f"Column {name} is in the model, though it was not proposed: {left.reason}. "
            f"{cautions.BASELINE_ONLY}"
        )
    elif left and not left.is_baseline:
        doubts.append(f"Column {name} is in the model, though it was not proposed: {left.reason}.")
    elif sign := cautions.looks_later(covariate, values, outcome):
        doubts.append(f"Column {name} {sign}. Was it measured after randomisation? {cautions.BASELINE_ONLY}")
    return doubts


def read_baseline(
    table: Table, roles: Roles, outcome: Outcome, propose: bool, known: dict[str, LeftOut] | None = None
) -> BaselineColumns:
    """Without `propose`, only the columns that the roles name are looked at.

    `known` are columns already found unfit, as against another endpoint.
    """
    taken = {roles.time: "time", roles.end: "end date", roles.event: "event", roles.arm: "arm"}
    taken |= {roles.otherwise: "end of follow-up", roles.outcome: "outcome", roles.cluster: "cluster"}
    kinds, chosen = _kinds(table, roles), _named(table, roles.covariates or ())
    strata, expected = _named(table, roles.strata), expectations(table, roles.prespecified)
    risk_score = [table[roles.risk_score].name] if roles.risk_score else []
    kinds |= dict.fromkeys(risk_score, "numeric")
    study = [roles.study] if roles.study else []
    kinds |= dict.fromkeys(study, "categorical")
    planned = [*strata, *study, *expected, *risk_score]
    labels, units = expectations(table, roles.label), expectations(table, roles.unit)
    for name in filter(taken.__contains__, chosen + planned):
        raise InputError(
            f"Column {quote(name)} is the {taken[name]}, so it cannot be a covariate. Leave it out."
        )
    candidates = [name for name in table.columns if name not in (*taken, roles.start, roles.id)]
    candidates = list(dict.fromkeys([*(candidates if propose else []), *chosen, *planned]))
    left_out = screen(table, candidates, outcome, known)
    if roles.covariates is None:
        chosen = [name for name in candidates if name not in left_out]
    columns, warnings, unbalanced = [], {}, []
    for name in candidates:
        left, asked_for = left_out.get(name), name in chosen or name in planned
        if not asked_for and left and not left.is_baseline:
            continue
        if name in planned and left and left.is_unsafe and name not in chosen:
            raise InputError(
                f"Column {quote(name)} cannot be a stratum, a prespecified covariate or a risk score: "
                f"{left.reason}. If it was known at randomisation, add it to the covariates (--covariates)."
            )
        try:
            covariate, values, remarks = define(table, name, kinds.get(name))
        except InputError:
            if asked_for:
                raise
            continue  # nobody asked for this column, so it must not stop the analysis
        covariate = replace(covariate, label=labels.get(name, covariate.label), unit=units.get(name, ""))
        columns.append((covariate, values))
        if name not in study and (remarks := remarks + _doubts(table, covariate, values, left, outcome)):
            warnings[name] = remarks
        if not left and cautions.is_unbalanced(covariate, values, outcome.arm):
            unbalanced.append(name)
    reasons = {name: left.reason for name, left in left_out.items()}
    design = settle_design(table, roles, columns, strata, expected, "".join(risk_score))
    return BaselineColumns(chosen, tuple(columns), reasons, warnings, unbalanced, design)
