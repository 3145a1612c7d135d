"""A trial's baseline columns: those chosen for the model, and the others that patients can be grouped by."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.data.building.design import Design, Randomisation, by_column, settle_design
from engine.data.covariate import Covariate, Kind, define
from engine.data.guessing import cautions
from engine.data.guessing.missing_codes import about_codes
from engine.data.guessing.screening import LeftOut, Outcome, screen
from engine.data.roles import Roles, split_statement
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
    about_design: list[str]  # warnings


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


def _missing_codes(table: Table, name: str, roles: Roles) -> tuple[str, ...]:
    """Those that were stated for the column or for every column, and those that the reader took for codes."""
    stated = (split_statement(code, table.find) or (name, code) for code in roles.missing_value)
    own = [code for column, code in stated if table[column].name == name]
    listed = re.split(", | and ", re.sub(r" and [\d,]+ more$", "", table[name].codes))
    return tuple(dict.fromkeys(filter(None, [*own, *listed])))


def _doubt(name: str, left: LeftOut | None, is_unbalanced: bool) -> list[str]:
    """Why a column should perhaps not be in the model."""
    if left and (left.is_unsafe or not left.is_baseline):
        doubt = f"Column {quote(name)} is in the model, though it was not proposed: {left.reason}."
        return [f"{doubt} {cautions.BASELINE_ONLY}" if left.is_unsafe else doubt]
    doubt = (
        f"Column {quote(name)} differs between the arms far more than chance allows, so the trial may not be "
        f"randomised. Was it measured after randomisation? {cautions.BASELINE_ONLY}"
    )
    return [doubt] if is_unbalanced else []


def read_baseline(
    table: Table, roles: Roles, outcome: Outcome, propose: bool, known: dict[str, LeftOut] | None = None
) -> BaselineColumns:
    """Without `propose`, only the columns that the roles name are looked at.

    `known` are columns already found unfit, as against another endpoint.
    """
    taken = {roles.time: "time", roles.end: "end date", roles.event: "event", roles.arm: "arm"}
    taken |= {roles.otherwise: "end of follow-up", roles.outcome: "outcome", roles.cluster: "cluster"}
    kinds, chosen = _kinds(table, roles), _named(table, roles.covariates or ())
    strata, expected = _named(table, roles.strata), by_column(table, roles.prespecified)
    risk_score = [table[roles.risk_score].name] if roles.risk_score else []
    study, first_values = [roles.study] if roles.study else [], _named(table, roles.baseline_value)
    kinds |= dict.fromkeys(risk_score + first_values, "numeric")
    kinds |= dict.fromkeys(study, "categorical")
    planned = [*strata, *study, *expected, *risk_score, *first_values]
    labels, units = by_column(table, roles.label), by_column(table, roles.unit)
    for name in filter(taken.__contains__, chosen + planned):
        raise InputError(
            f"Column {quote(name)} is the {taken[name]}, so it cannot be a covariate. Leave it out."
        )
    candidates = [name for name in table.columns if name not in (*taken, roles.start, roles.id)]
    candidates = list(dict.fromkeys([*(candidates if propose else []), *chosen, *planned]))
    left_out = screen(table, candidates, outcome, known)
    randomisation = Randomisation(table, roles, strata, outcome.arm)
    # The user has said what these are. Studies may well differ in follow-up, outcome and allocation.
    for name in (*study, *first_values, *(s for s in strata if s in left_out and not left_out[s].is_unsafe)):
        left_out.pop(name, None)
    if roles.covariates is None:
        chosen = [name for name in candidates if name not in left_out]
    chosen = list(dict.fromkeys([*chosen, *first_values]))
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
        covariate = replace(
            covariate,
            label=labels.get(name, covariate.label),
            unit=units.get(name, covariate.unit),
            missing_codes=_missing_codes(table, name, roles),
        )
        columns.append((covariate, values))
        is_unbalanced = randomisation.is_unbalanced(covariate, values)
        remarks += [*table[name].warnings, *about_codes(name, table[name].numbers)]
        if remarks := remarks + _doubt(name, left, is_unbalanced):
            warnings[name] = remarks
        if is_unbalanced and not left:
            unbalanced.append(name)
    reasons = {name: left.reason for name, left in left_out.items()}
    design = settle_design(roles, randomisation.clusters, columns, strata, expected, "".join(risk_score))
    return BaselineColumns(
        chosen, tuple(columns), reasons, warnings, unbalanced, design, randomisation.warnings
    )
