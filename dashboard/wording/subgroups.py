"""Baseline columns and their groups of patients, by the names that the trial's team gave them."""

from collections.abc import Iterable

from dashboard.wording import covariates
from engine.analysis.groups import MISSING
from engine.data.tables.text import listing
from engine.data.trial import Trial


def column_titles(trial: Trial) -> dict[str, str]:
    """By name, for a list to choose from."""
    return {column.name: covariates.title(trial, column) for column in trial.groupable}


def columns_named(trial: Trial, names: Iterable[str], most: int = 4) -> str:
    """Age, Sex and 3 more"""
    return listing((covariates.name(trial, trial.column(name)[0]) for name in names), most)


def subgroup_label(trial: Trial, name: str | None, group: str) -> str:
    """Age: over 65 years. With no column, the group is everyone."""
    if name is None:
        return group
    covariate = trial.column(name)[0]
    value = group if covariate.levels or group == MISSING else covariates.with_unit(covariate, group)
    return f"{covariates.name(trial, covariate)}: {value}"
