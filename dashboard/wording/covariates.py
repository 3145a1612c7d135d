"""Covariates, their values and conditions on them, in the trial's own words."""

import math
from dataclasses import replace

from dashboard.wording import numbers
from engine.analysis.rule_tree import Condition
from engine.data.cohort import Cohort
from engine.data.quantities import usual_range
from engine.data.tables.text import listing
from engine.data.trial import Covariate


def name(trial: Cohort, covariate: Covariate) -> str:
    """Age: the label, unless there is none or another column has it too. For use within a sentence."""
    alike = sum((other.label, other.unit) == (covariate.label, covariate.unit) for other in trial.groupable)
    return covariate.label if covariate.label and alike <= 1 else covariate.name


def title(trial: Cohort, covariate: Covariate) -> str:
    """Age (years): for a field, an axis or a table's row."""
    return replace(covariate, label=name(trial, covariate)).title


def titles(trial: Cohort) -> list[str]:
    """The model's covariates, in order."""
    return [title(trial, covariate) for covariate in trial.covariates]


def value(covariate: Covariate, encoded: float, digits: int = 3) -> str:
    if math.isnan(encoded):
        return "not recorded"
    return covariate.levels[int(encoded)] if covariate.levels else numbers.number(encoded, digits)


def with_unit(covariate: Covariate, figures: str) -> str:
    """60 to 70 years"""
    return f"{figures}{'' if covariate.unit == '%' else ' '}{covariate.unit}".rstrip()


def amount(covariate: Covariate, encoded: float, digits: int = 3) -> str:
    """A value with its unit: 70 years"""
    text = value(covariate, encoded, digits)
    return text if covariate.levels or math.isnan(encoded) else with_unit(covariate, text)


def usual(trial: Cohort, covariate: Covariate) -> str:
    """34 to 79 years: where about nine in ten of the trial's patients lie, on a numeric covariate."""
    low, high = usual_range(trial.column(covariate.name)[1])
    return with_unit(covariate, f"{numbers.number(low)} to {numbers.number(high)}")


def named_value(trial: Cohort, column: int, encoded: float, digits: int = 3) -> str:
    """Sex: Female, or Age: 70 years"""
    covariate = trial.covariates[column]
    return f"{name(trial, covariate)}: {amount(covariate, encoded, digits)}"


def rule(trial: Cohort, conditions: dict[int, Condition]) -> str:
    """Age over 60 years and Sex is Female"""
    parts = (_condition(trial, trial.covariates[column], asked) for column, asked in conditions.items())
    return " and ".join(parts)


def _condition(trial: Cohort, covariate: Covariate, condition: Condition) -> str:
    if condition.levels is not None:
        text = "is " + " or ".join(covariate.levels[level] for level in condition.levels)
    else:
        bounds = (("over", condition.above), ("up to", condition.up_to))
        text = ", ".join(f"{word} {numbers.number(cut, 12)}" for word, cut in bounds if math.isfinite(cut))
        text = text and with_unit(covariate, text)
    return f"{name(trial, covariate)} {text}" + (" (or not recorded)" if condition.or_missing else "")


def some(trial: Cohort, columns: list[int], most: int = 4) -> str:
    """Age, Sex and 3 more"""
    return listing((name(trial, trial.covariates[column]) for column in columns), most)
