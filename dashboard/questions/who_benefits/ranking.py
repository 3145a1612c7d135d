"""Covariates, ranked by how far they move the model's estimates, beside the trial's evidence for each."""

import pandas as pd

from dashboard.charts.forest import forest
from dashboard.questions.checks.concerns import scale_warnings
from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.questions.who_benefits.evidence import MOST_ROWS, as_shown, change_title, unrounded_columns
from dashboard.wording import covariates, numbers
from dashboard.wording.variation import grade
from engine.analysis.measures import Measure
from engine.analysis.modifiers import rank_modifiers
from engine.analysis.variation import prognostic, variation
from engine.posterior.fit import Fit

LEADING = 3
READING = (
    "Influence is how far a covariate typically moves the model's estimate of a patient's effect from the "
    "average, and chance alone gives each some. The evidence is the verdict's own test of the data, which "
    "allows for all the covariates. One that predicts the outcome matters even if it leaves the effect alone."
)
ASSOCIATION = (
    "These are associations: changing a covariate need not change the benefit, and related covariates can "
    "stand in for each other."
)


def ranking(view: View) -> Finding:
    fit, trial, measure = view.fit, view.trial, view.measure
    ranked, found, predictors = rank_modifiers(fit, measure), variation(fit), prognostic(fit.trial)
    names = [trial.covariates[modifier.column].name for modifier in ranked]
    titles = [covariates.titles(trial)[modifier.column] for modifier in ranked]
    sizes, tests = [as_shown(measure, m.influence) for m in ranked], list(map(found.evidence.get, names))
    about = pd.DataFrame(
        {
            "Covariate": titles,
            "Evidence that it changes the effect": [
                f"{grade(test)}, {numbers.p_value(test.p_value)}" if test else "Not tested" for test in tests
            ],
            "Predicts the outcome": ["Yes" if name in predictors else "Not clearly" for name in names],
        }
    )
    top = [at for at, name in enumerate(names) if at < MOST_ROWS or name in found.modifiers]
    figure = forest(
        trial,
        measure,
        [titles[at] for at in top],
        [sizes[at] for at in top],
        title=change_title(trial, measure, "Influence on the"),
        faint=[names[at] not in found.modifiers for at in top],
    )
    return Finding(
        "modifiers",
        "Effect modifiers",
        "How far each covariate moves the model's estimates, and the trial's evidence for it.",
        (READING, ASSOCIATION),
        figure,
        about.assign(Influence=[numbers.effect_interval(measure, size) for size in sizes]).iloc[top],
        about.assign(
            **unrounded_columns(measure, "Influence", sizes), Agreement=[m.certainty for m in ranked]
        ),
        scale_warnings(fit, measure),
    )


def leading(fit: Fit, measure: Measure) -> list[int]:
    """The covariates that charts show at first: those that the verdict names, then the most influential."""
    named, columns = variation(fit).modifiers, [modifier.column for modifier in rank_modifiers(fit, measure)]
    return sorted(columns, key=lambda column: fit.trial.covariates[column].name not in named)[:LEADING]


def leading_pair(fit: Fit, measure: Measure) -> tuple[int, int]:
    first, second = rank_modifiers(fit, measure)[:2]
    return first.column, second.column if first.partner is None else first.partner


def has_modifiers(view: View) -> bool:
    """Whether any covariate differs between patients."""
    return bool(rank_modifiers(view.fit, view.measure))
