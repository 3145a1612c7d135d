"""The virtual twins regression of Henderson et al."""

import pandas as pd

from dashboard.charts.forest import forest
from dashboard.questions.checks.concerns import scale_warnings
from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.questions.who_benefits.evidence import (
    MOST_ROWS,
    as_shown,
    change_title,
    standing,
    unrounded_columns,
)
from dashboard.wording import covariates
from engine.analysis.regression import Coefficient, virtual_twins
from engine.data.trial import Trial

REGRESSION = (
    "As in Henderson et al.: each patient's effect is regressed on all covariates at once, weighted by "
    "how precisely the effect is known. A coefficient is the change for one standard deviation, and a "
    "category counts as one variable. Intervals come from the posterior draws.",
    "It fits straight lines, so it misses a U shape or a pattern that needs two covariates. The ranking "
    "sees both.",
)


def regression(view: View) -> Finding | None:
    fit, measure = view.fit, view.measure
    trial, coefficients = fit.trial, virtual_twins(fit, measure)
    if not coefficients:
        return None
    labels = [_label(trial, coefficient) for coefficient in coefficients]
    slopes = [as_shown(measure, coefficient.estimate) for coefficient in coefficients]
    first = trial.covariates[coefficients[0].column]
    title = change_title(trial, measure, "Per standard deviation: change in the")
    return Finding(
        "regression",
        "Virtual twins regression",
        f"A straight-line regression of the estimates ranks {covariates.name(trial, first)} first. "
        f"{standing(fit, measure, [first.name])}",
        REGRESSION,
        forest(trial, measure, labels[:MOST_ROWS], slopes[:MOST_ROWS], title=title),
        numbers=pd.DataFrame({"Covariate": labels, **unrounded_columns(measure, "Coefficient", slopes)}),
        warnings=scale_warnings(fit, measure),
    )


def _label(trial: Trial, coefficient: Coefficient) -> str:
    covariate = trial.covariates[coefficient.column]
    name = covariates.title(trial, covariate)
    if coefficient.lowest is None or coefficient.highest is None or coefficient.lowest == coefficient.highest:
        return name
    return f"{name}: {covariate.levels[coefficient.highest]} against {covariate.levels[coefficient.lowest]}"
