"""What the trial's protocol fixed in advance: how it was randomised, and who might benefit more."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.data.covariate import MAX_LEVELS, Covariate
from engine.data.guessing.later_columns import differs
from engine.data.ordering import crossed
from engine.data.roles import Roles, split_statement
from engine.data.tables.column import Column, find_level
from engine.data.tables.table import Table
from engine.data.tables.text import quote, quotes
from engine.errors import InputError

DIRECTIONS = ("lower", "higher")
FEW_CLUSTERS = 4  # in an arm


class Design(NamedTuple):
    strata: tuple[str, ...]
    prespecified: dict[str, str]
    risk_score: str
    study: str
    cluster: str
    clusters: np.ndarray | None


def with_design_columns(table: Table, roles: Roles) -> Roles:
    """The roles with the study's and the cluster's columns as the file spells them.

    A cluster is never a covariate or a stratum, so it is taken out of those.
    """
    study, cluster = (table[name].name if name else name for name in (roles.study, roles.cluster))
    if cluster and cluster == study:
        raise InputError(f"Column {quote(cluster)} cannot be both the study and the cluster. Choose one.")

    def without_cluster(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(name for name in names if not cluster or table.find(name) is not table[cluster])

    covariates = roles.covariates and without_cluster(roles.covariates)
    strata = without_cluster(roles.strata)
    return replace(roles, study=study, cluster=cluster, covariates=covariates, strata=strata)


def _filled_codes(table: Table, name: str, what: str) -> np.ndarray:
    if (blank := table[name].missing).any():
        raise InputError(
            f"There is no {what} ({quote(name)}) in {table.locate(blank)}. Fill it in, or remove the row."
        )
    return pd.factorize(table[name].keys)[0].astype(np.int64)


def _in_both_arms(groups: np.ndarray, arm: np.ndarray) -> np.ndarray:
    """(groups,) whether each has control and treated patients."""
    treated = np.bincount(groups, arm)
    return (treated > 0) & (treated < np.bincount(groups))


class Randomisation:
    """Within which groups, and in which units, the arms were allotted."""

    def __init__(self, table: Table, roles: Roles, strata: Sequence[str], arm: np.ndarray) -> None:
        self.arm, self.warnings = arm, list[str]()
        if roles.study:
            self._check_studies(table[roles.study], _filled_codes(table, roles.study, "study"))
        names = filter(None, (roles.study, *strata))
        self.stratum = crossed([table[name].levels.index for name in names], len(table))
        self.clusters = _filled_codes(table, roles.cluster, "cluster") if roles.cluster else None
        if self.clusters is not None:
            self._check_clusters(quote(roles.cluster), self.clusters)

    def _check_studies(self, column: Column, codes: np.ndarray) -> None:
        name, compared = quote(column.name), _in_both_arms(codes, self.arm)
        if len(compared) < 2:
            raise InputError(
                f"Column {name} has one value, so it marks no pooled trials. Leave it out (--study)."
            )
        if not compared.any():
            raise InputError(
                f"No value of {name} has patients in both arms, so the arms cannot be compared within "
                "studies. If whole groups were randomised, they are clusters (--cluster COL)."
            )
        if not compared.all():
            self.warnings.append(
                f"Where {name} is {quotes(column.spelled(~compared[codes]), 5)}, no control patient can be "
                "compared with a treated one, so those patients say nothing of the effect."
            )

    def _check_clusters(self, name: str, codes: np.ndarray) -> None:
        fewest = min(len(np.unique(codes[rows])) for rows in (self.arm, ~self.arm))
        if fewest < 2:
            raise InputError(
                f"One arm lies within one value of {name}, so the treatment's effect cannot be told from "
                "that cluster's own. Each arm needs at least two clusters."
            )
        if fewest < FEW_CLUSTERS:
            self.warnings.append(f"One arm has only {fewest} clusters ({name}): the effect is little known.")

    def is_unbalanced(self, covariate: Covariate, values: np.ndarray) -> bool:
        """Whether the arms differ far beyond chance, within strata and with each cluster counted once."""
        columns = [(values == level).astype(float) for level in range(len(covariate.levels))] or [values]
        for column in columns:
            arm = self.arm
            if self.stratum.any():
                column = column - pd.Series(column).groupby(self.stratum).transform("mean").to_numpy()
            if self.clusters is not None:
                means = pd.Series(column).groupby(2 * self.clusters + arm).mean()
                column, arm = means.to_numpy(), means.index.to_numpy() % 2 == 1
            if differs(column, arm):
                return True
        return False


def by_column(table: Table, statements: Sequence[str]) -> dict[str, str]:
    """Each "COL=VALUE", or "COL" with no value."""
    found = {}
    for statement in statements:
        parts = None if statement in table.columns else split_statement(statement, table.find)
        name, value = parts or (statement if table.find(statement) else statement.partition("=")[0], "")
        found[table[name].name] = value
    return found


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
    roles: Roles,
    clusters: np.ndarray | None,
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
    return Design(tuple(strata), settled, risk_score, roles.study or "", roles.cluster or "", clusters)
