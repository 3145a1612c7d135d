"""Covariates, their values and conditions on them, in the trial's own words."""

import math

from dashboard.wording import numbers
from engine.analysis.rule_tree import Condition
from engine.data.cohort import Cohort
from engine.data.tables.text import listing
from engine.data.trial import Covariate


def title(trial: Cohort, covariate: Covariate) -> str:
    """The file's description of a column, unless it has none or shares it with another."""
    shared = sum(other.label == covariate.label for other in trial.groupable) > 1
    return covariate.label if covariate.label and not shared else covariate.name


def titles(trial: Cohort) -> list[str]:
    """The model's covariates, in order."""
    return [title(trial, covariate) for covariate in trial.covariates]


def value(covariate: Covariate, encoded: float, digits: int = 3) -> str:
    if math.isnan(encoded):
        return "not recorded"
    return covariate.levels[int(encoded)] if covariate.levels else numbers.number(encoded, digits)


def named_value(trial: Cohort, column: int, encoded: float, digits: int = 3) -> str:
    """Sex: Female"""
    covariate = trial.covariates[column]
    return f"{title(trial, covariate)}: {value(covariate, encoded, digits)}"


def rule(trial: Cohort, conditions: dict[int, Condition]) -> str:
    """Age over 60 and Sex is Female"""
    parts = (_condition(trial, trial.covariates[column], asked) for column, asked in conditions.items())
    return " and ".join(parts)


def _condition(trial: Cohort, covariate: Covariate, condition: Condition) -> str:
    if condition.levels is not None:
        text = "is " + " or ".join(covariate.levels[level] for level in condition.levels)
    else:
        bounds = (("over", condition.above), ("up to", condition.up_to))
        text = ", ".join(f"{word} {numbers.number(cut, 12)}" for word, cut in bounds if math.isfinite(cut))
    return f"{title(trial, covariate)} {text}" + (" (or not recorded)" if condition.or_missing else "")


def some(trial: Cohort, columns: list[int], most: int = 4) -> str:
    """Age, Sex and 3 more"""
    return listing((title(trial, trial.covariates[column]) for column in columns), most)
