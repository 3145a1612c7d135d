"""Each arm's Kaplan-Meier curve, over the numbers at risk."""

from collections.abc import Sequence
from dataclasses import replace

from dashboard.charts.survival import survival_chart
from dashboard.questions.finding import Finding
from dashboard.questions.population.enrolment import enrolment
from dashboard.questions.population.observed_result import (
    about_hazards,
    at_horizon,
    observed_result,
    restricted_means,
)
from dashboard.questions.slide import ChartSlide, Slide
from dashboard.questions.view import TrialView
from dashboard.wording import numbers, observed

MOST_WARNINGS = 2  # on the slide


def kaplan_meier(view: TrialView) -> Finding:
    trial, method = view.trial, observed.estimator(view.trial)
    has = "has not" if trial.competing is None else "has"
    reading = (
        f"Each curve is the share of an arm that {has} had the event, with no model ({method}). Ticks mark "
        "censoring, and bands are 95% confidence intervals. Where few patients are at risk, a curve says "
        "little."
    )
    chart = survival_chart(trial, view.horizon)
    return Finding("kaplan-meier", method, at_horizon(trial, view.horizon), (reading,), chart)


def slide(view: TrialView, findings: Sequence[Finding]) -> Slide | None:
    patients = enrolment(view)
    shown, others = patients.warnings[:MOST_WARNINGS], patients.warnings[MOST_WARNINGS:]
    result, hazards = observed_result(view), about_hazards(view.trial)
    points = [patients.headline, findings[0].headline, restricted_means(view.trial, view.horizon), hazards]
    if others:
        points.append(f"The notes have {numbers.count(len(others), 'more warning')} about the data.")
    curves = replace(
        findings[0],
        topic=result.topic,
        headline=result.headline,
        detail=(*patients.detail[1:], *findings[0].detail),
        warnings=shown,
    )
    return ChartSlide(curves, [*others, *result.detail[1:]], points=points)
