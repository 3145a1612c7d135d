"""Which covariates change the effect, and how."""

from itertools import product

import numpy as np
import pandas as pd

from dashboard.charts import who_benefits as charts
from dashboard.charts.forest import forest
from dashboard.findings.checks import horizon_warnings
from dashboard.findings.finding import Finding
from dashboard.findings.tables import interval_columns
from dashboard.wording import covariates, numbers, scales
from dashboard.wording import who_benefits as wording
from dashboard.wording.validation import heterogeneity_verdict
from engine.analysis.dependence import partial_dependence, rug
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale
from engine.analysis.modifiers import EvidenceGrade, rank_modifiers, strongest_evidence
from engine.analysis.regression import virtual_twins
from engine.analysis.subgroups import everyone
from engine.posterior.fit import Fit

MOST_ROWS = 10


def scale_warnings(fit: Fit, measure: Measure) -> tuple[str, ...]:
    if measure.uses_horizon:
        return horizon_warnings(fit, measure.horizon)
    return scales.extrapolation(fit.trial, measure)


def _shown(measure: Measure, values: Interval) -> Interval:
    return Interval(*map(measure.shown, values))


def _unrounded(measure: Measure, name: str, rows: list[Interval]) -> dict[str, np.ndarray]:
    return interval_columns(name, Interval(*np.transpose(rows)), numbers.effect_factor(measure))


def ranking(fit: Fit, measure: Measure) -> Finding:
    trial, ranked = fit.trial, rank_modifiers(fit, measure)
    if not ranked:
        return Finding("modifiers", "Effect modifiers", wording.NO_COVARIATES, (wording.ADD_COVARIATES,))
    names = [covariates.some(trial, [modifier.column]) for modifier in ranked]
    sizes = [_shown(measure, modifier.influence) for modifier in ranked]
    about = pd.DataFrame(
        {
            "Covariate": names,
            "Evidence": [wording.EVIDENCE[modifier.evidence] for modifier in ranked],
            "More benefit with": [wording.favoured(trial, modifier) for modifier in ranked],
        }
    )
    detail = [wording.ASSOCIATION, wording.RANKING]
    if not measure.is_relative:
        detail.insert(
            0, wording.absolute_scale_note(trial, rank_modifiers(fit, measure.on(Scale.TIME_RATIO)))
        )
    if strongest_evidence(fit, measure) < EvidenceGrade.CLEAR:
        detail.insert(0, wording.NOT_PROOF_OF_NONE)
    if verdict := heterogeneity_verdict(fit):
        detail.insert(0, verdict)
    top = slice(MOST_ROWS)
    figure = forest(
        trial,
        measure,
        names[top],
        sizes[top],
        title=wording.change_title(trial, measure, "Influence on the"),
        faint=[modifier.evidence < EvidenceGrade.CLEAR for modifier in ranked[top]],
    )
    table = about.assign(Influence=[numbers.effect_interval(measure, size) for size in sizes])[top]
    return Finding(
        "modifiers",
        "Effect modifiers",
        wording.ranking_headline(trial, measure, ranked),
        tuple(detail),
        figure,
        table.loc[:, (table != "").any()],
        about.assign(**_unrounded(measure, "Influence", sizes), Agreement=[m.certainty for m in ranked]),
        scale_warnings(fit, measure),
    )


def regression(fit: Fit, measure: Measure) -> Finding:
    trial, coefficients = fit.trial, virtual_twins(fit, measure)
    if not coefficients:
        return Finding("regression", "Virtual twins regression", wording.NO_COVARIATES)
    labels = [wording.coefficient_label(trial, coefficient) for coefficient in coefficients]
    slopes = [_shown(measure, coefficient.estimate) for coefficient in coefficients]
    clear = [m.column for m in rank_modifiers(fit, measure) if m.evidence == EvidenceGrade.CLEAR]
    title = wording.change_title(trial, measure, "Per standard deviation: change in the")
    return Finding(
        "regression",
        "Virtual twins regression",
        wording.regression_headline(trial, coefficients, clear),
        wording.REGRESSION,
        forest(trial, measure, labels[:MOST_ROWS], slopes[:MOST_ROWS], title=title),
        numbers=pd.DataFrame({"Covariate": labels, **_unrounded(measure, "Coefficient", slopes)}),
        warnings=scale_warnings(fit, measure),
    )


def dependence(fit: Fit, measure: Measure, *columns: int) -> Finding:
    """A curve or a forest plot for one covariate, and a heat map for two."""
    trial, result = fit.trial, partial_dependence(fit, measure, *columns)
    if len(columns) == 2:
        figure = charts.dependence_map(trial, measure, result)
    elif trial.covariates[columns[0]].kind == "categorical":
        figure = charts.dependence_levels(trial, measure, result, everyone(fit, measure).effect.mean)
    else:
        figure = charts.dependence_curve(trial, measure, result, rug(trial.x[:, columns[0]]))
    axes = [
        [trial.covariates[j].levels[int(point)] if trial.covariates[j].levels else point for point in grid]
        for j, grid in zip(columns, result.grids, strict=True)
    ]
    effects = list(map(Interval, *map(np.ravel, result.effect)))
    points = pd.DataFrame(product(*axes), columns=[f"at {trial.covariates[j].name}" for j in columns])
    return Finding(
        "dependence-" + "-".join(str(column + 1) for column in columns),
        f"By {covariates.some(trial, list(columns))}",
        wording.dependence_headline(trial, measure, result, strongest_evidence(fit, measure, *columns)),
        (wording.dependence_detail(trial, result), scales.meaning(trial, measure)),
        figure,
        numbers=points.assign(**_unrounded(measure, scales.measure_title(trial, measure), effects)),
        warnings=scale_warnings(fit, measure),
    )
