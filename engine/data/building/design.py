"""What the trial's protocol fixed in advance: how it was randomised, and who might benefit more."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.data import layouts
from engine.data.covariate import MAX_LEVELS, Covariate
from engine.data.guessing import guess
from engine.data.roles import Roles
from engine.data.tables.column import find_level
from engine.data.tables.table import Table
from engine.data.tables.text import quote, quotes
from engine.errors import InputError

DIRECTIONS = ("lower", "higher")


class Design(NamedTuple):
    strata: tuple[str, ...]
    prespecified: dict[str, str]
    risk_score: str
    study: str
    cluster: str
    clusters: np.ndarray | None


def with_design_columns(table: Table, roles: Roles) -> Roles:
    """The roles with the study's and the cluster's columns as the file spells them."""
    study, cluster = (table[name].name if name else name for name in (roles.study, roles.cluster))
    roles = replace(roles, study=study, cluster=cluster)
    # With two eyes a patient, the patient is the cluster, and no column identifies a row.
    if cluster and roles.id != "":
        likely = (guess.id_column(table), layouts.likely_id(table, roles))
        if cluster in ((table[roles.id].name,) if roles.id else likely):
            return replace(roles, id="")
    return roles


def _require_filled(table: Table, name: str, what: str) -> None:
    if (blank := table[name].missing).any():
        raise InputError(
            f"There is no {what} ({quote(name)}) in {table.locate(blank)}. Fill it in, or remove the row."
        )


def _clusters(table: Table, name: str) -> np.ndarray:
    _require_filled(table, name, "cluster")
    return pd.factorize(table[name].keys)[0].astype(np.int64)


def expectations(table: Table, statements: Sequence[str]) -> dict[str, str]:
    """Splits each "NAME" or "NAME=VALUE" where a column's name ends: either may hold an equals sign."""
    expected = {}
    for statement in statements:
        cuts = [len(statement), *(at for at, letter in enumerate(statement) if letter == "=")]
        cut = next((at for at in cuts if table.find(statement[:at])), min(cuts))
        expected[table[statement[:cut]].name] = statement[cut + 1 :].strip()
    return expected


def _expected(covariate: Covariate, said: str) -> str:
    """A direction for a number, and a level for a category."""
    if not said:
        return ""
    levels, direction = covariate.levels, said.lower()
    if covariate.kind == "numeric" and direction in DIRECTIONS:
        return direction
    if (level := find_level(said, levels, covariate.codes)) is not None:
        return levels[level]
    if direction in DIRECTIONS and len(levels) == 2 and all(level.isdigit() for level in levels):
        return levels[DIRECTIONS.index(direction)]
    raise InputError(
        f"Say which values of {quote(covariate.name)} were expected to benefit more: one of "
        f"{quotes(levels or DIRECTIONS)}, not {quote(said)}."
    )


def settle_design(
    table: Table,
    roles: Roles,
    columns: Sequence[tuple[Covariate, np.ndarray]],
    strata: Sequence[str],
    expected: dict[str, str],
    risk_score: str,
) -> Design:
    by_name = {covariate.name: (covariate, values) for covariate, values in columns}
    for name in strata:
        values = by_name[name][1]
        different = len(np.unique(values[~np.isnan(values)]))
        if different > min(MAX_LEVELS, len(values) / 3):
            raise InputError(
                f"Column {quote(name)} has {different:,} different values, too many for strata. "
                "Choose the grouping that randomisation used."
            )
    settled = {name: _expected(by_name[name][0], said) for name, said in expected.items()}
    if roles.study:
        _require_filled(table, roles.study, "study")
    clusters = _clusters(table, roles.cluster) if roles.cluster else None
    return Design(tuple(strata), settled, risk_score, roles.study or "", roles.cluster or "", clusters)
