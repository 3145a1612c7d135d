"""The paper's virtual twins regression."""

from collections.abc import Sequence

import pandas as pd

from dashboard.charts.forest import forest
from dashboard.questions.checks.concerns import scale_warnings
from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.questions.who_benefits.claims import (
    MOST_ROWS,
    NO_COVARIATES,
    as_shown,
    change_title,
    effect_name,
    names_of,
    provenance,
    unrounded_columns,
)
from dashboard.wording import covariates
from engine.analysis.measures import Measure
from engine.analysis.modifiers import EvidenceGrade, rank_modifiers
from engine.analysis.regression import Coefficient, virtual_twins
from engine.data.trial import Trial
from engine.posterior.fit import Fit

REGRESSION = (
    "The paper's \"virtual twins\" regression: each patient's effect on all covariates at once, weighted by "
    "how precisely the effect is known. A coefficient is the change for one standard deviation, and a "
    "category counts as one variable. Intervals come from the posterior draws.",
    "It fits straight lines, so it misses a U shape or a pattern that needs two covariates. The ranking "
    "sees both.",
)


def regression(view: View) -> Finding:
    fit, measure = view.fit, view.measure
    trial, coefficients = fit.trial, virtual_twins(fit, measure)
    if not coefficients:
        return Finding("regression", "Virtual twins regression", NO_COVARIATES)
    labels = [_label(trial, coefficient) for coefficient in coefficients]
    slopes = [as_shown(measure, coefficient.estimate) for coefficient in coefficients]
    clear = [m.column for m in rank_modifiers(fit, measure) if m.evidence == EvidenceGrade.CLEAR]
    title = change_title(trial, measure, "Per standard deviation: change in the")
    return Finding(
        "regression",
        "Virtual twins regression",
        _headline(fit, measure, coefficients, clear),
        REGRESSION,
        forest(trial, measure, labels[:MOST_ROWS], slopes[:MOST_ROWS], title=title),
        numbers=pd.DataFrame({"Covariate": labels, **unrounded_columns(measure, "Coefficient", slopes)}),
        warnings=scale_warnings(fit, measure),
    )


def _headline(fit: Fit, measure: Measure, coefficients: Sequence[Coefficient], clear: list[int]) -> str:
    trial = fit.trial
    shown = [c.column for c in coefficients if c.column in clear and c.estimate.low * c.estimate.high > 0]
    if shown:
        return (
            f"In a straight-line regression, {effect_name(trial, measure)} goes most with "
            f"{covariates.some(trial, shown)} ({provenance(fit, measure, names_of(trial, shown))})."
        )
    first = covariates.some(trial, [coefficients[0].column])
    return f"A straight-line regression ranks {first} first, but establishes no effect modifier."


def _label(trial: Trial, coefficient: Coefficient) -> str:
    covariate = trial.covariates[coefficient.column]
    name = covariates.title(trial, covariate)
    if coefficient.lowest is None or coefficient.highest is None or coefficient.lowest == coefficient.highest:
        return name
    return f"{name}: {covariate.levels[coefficient.highest]} against {covariate.levels[coefficient.lowest]}"
