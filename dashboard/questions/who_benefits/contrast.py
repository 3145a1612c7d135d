"""The posterior of the difference between two subgroups."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.checks.concerns import scale_warnings
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.questions.who_benefits.estimates import subgroup_tables
from dashboard.questions.who_benefits.evidence import change_title, outside_model, standing, subject
from dashboard.questions.who_benefits.ranking import leading
from dashboard.wording import numbers
from dashboard.wording.subgroups import column_titles, subgroup_label
from engine.analysis import subgroups as analysis
from engine.analysis.measures import Measure
from engine.analysis.subgroups import Contrast
from engine.data.trial import Trial
from engine.posterior.fit import Fit


def find(view: View) -> Finding | None:
    fit, measure, ask = view.fit, view.measure, view.ask
    usual = fit.trial.covariates[leading(fit, measure)[0]].name
    name = ask.one("Column", "contrast_column", column_titles(fit.trial), usual)
    groups = analysis.subgroups_by(fit, measure, name)
    labels, (most, least) = {label: label for label in groups}, analysis.extremes(fit, measure, name)
    first = ask.one("First subgroup", f"contrast_first_{name}", labels, most)
    second = ask.one("Second subgroup", f"contrast_second_{name}", labels, least)
    if first == second:
        ask.note("Choose two different subgroups.")
        return None
    shareable = all(groups[label].patients >= analysis.FEWEST_SHOWN for label in (first, second))
    return contrast(fit, measure, name, first, second) if view.on_page or shareable else None


def contrast(fit: Fit, measure: Measure, name: str, first: str, second: str) -> Finding:
    """Two of one column's subgroups, by their labels."""
    trial, groups = fit.trial, analysis.subgroups_by(fit, measure, name)
    result = analysis.contrast(fit, measure, groups[first], groups[second])
    named = {subgroup_label(trial, name, label): groups[label] for label in (first, second)}
    first, second = named
    row = {
        "First": first,
        "Second": second,
        **interval_columns("Difference", result.difference, numbers.effect_factor(measure)),
    }
    return Finding(
        "contrast",
        "Two subgroups compared",
        _headline(trial, measure, first, second, result),
        (standing(fit, measure, [name]), _detail(first, result)),
        _chart(trial, measure, result, change_title(trial, measure, "First against second:")),
        subgroup_tables(trial, measure, named)[0],
        pd.DataFrame([row | {"Probability that the first benefits more": result.first_benefits_more}]),
        outside_model(trial, [name]) + scale_warnings(fit, measure),
    )


def _headline(trial: Trial, measure: Measure, first: str, second: str, result: Contrast) -> str:
    how = "divided by" if measure.is_ratio else "less"
    return (
        f"By the model's estimate, {subject(trial, measure)} for “{first}” {how} that for “{second}” is "
        f"{numbers.effect_phrase(trial, measure, result.difference)}."
    )


def _detail(first: str, result: Contrast) -> str:
    return (
        f"{numbers.probability(result.first_benefits_more)} of the model's draws are more favourable for "
        f"“{first}”. That is no test: among many comparisons some look large by chance, and two groups' "
        "averages also differ when their other covariates do."
    )


def _chart(trial: Trial, measure: Measure, result: Contrast, title: str) -> go.Figure:
    chart = theme.figure(y_title="Share of the model's draws", height=260)
    centres = theme.plotted(measure, result.centres)
    theme.band(chart, centres, np.zeros(len(centres)), result.shares)
    theme.line(chart, centres, result.shares)
    theme.effect_axis(chart, trial, measure, "x")
    return chart.update_layout(
        xaxis_title_text=theme.label(title, 80), yaxis={"tickformat": ".0%", "rangemode": "tozero"}
    )
