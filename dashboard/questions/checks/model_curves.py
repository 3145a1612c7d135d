"""The model's survival curves against Kaplan-Meier."""

from collections.abc import Sequence

import pandas as pd

from dashboard.charts.survival import ModelCurves, survival_chart
from dashboard.questions.checks.arm_difference import arm_difference
from dashboard.questions.checks.convergence import convergence_finding
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.slide import ChartSlide, Slide
from dashboard.questions.view import View
from dashboard.wording import numbers
from engine.analysis import curves
from engine.analysis.goodness_of_fit import GoodnessOfFit, agreement
from engine.data.trial import Trial


def survival_curves(view: View) -> Finding:
    fit, identify = view.fit, view.identify
    trial, times = fit.trial, curves.curve_times(fit)
    averages = [curves.average_curve(fit, treated) for treated in (False, True)]
    patients = [curves.patient_curves(fit, treated) for treated in (False, True)] if identify else []
    unrounded = {f"Time ({numbers.time_unit(trial)})": times}
    for label, average in zip((trial.control_label, trial.treated_label), averages, strict=True):
        unrounded |= interval_columns(f"Model, {label}", average)
    reading = (
        "The steps are Kaplan-Meier, which assumes no model. The thick curves, with their 95% bands, average "
        "the model's curves over each arm's patients, and should follow the steps."
    )
    faint = " The faint curves are single patients, from the worst outlook to the best."
    return Finding(
        "model_curves",
        "Model against Kaplan-Meier",
        agreement_sentence(trial, agreement(fit)),
        detail=(reading + (faint if identify else ""),),
        figure=survival_chart(trial, view.horizon, model=ModelCurves(times, averages, patients)),
        numbers=pd.DataFrame(unrounded),
    )


def agreement_sentence(trial: Trial, check: GoodnessOfFit | None) -> str:
    if check is None:
        return "There are too few events to test the model's curves against Kaplan-Meier."
    if not check.missed and check.late.missed:
        return (
            f"The model's curves agree with Kaplan-Meier until late in follow-up. {late_miss(trial, check)}"
        )
    if not check.missed:
        return "The model's curves agree with Kaplan-Meier, as far as this trial can tell."
    if check.contrast.missed:
        gap, what = check.contrast, "the gap between the arms"
    else:
        gap = max((gap for gap in check.arms if gap.missed), key=lambda gap: abs(gap.size))
        what = f"the curve for {trial.control_label if gap is check.arms[0] else trial.treated_label}"
    return (
        f"The model's curves miss Kaplan-Meier: {what} is out by {numbers.number(100 * abs(gap.size), 2)} "
        f"percentage points at {numbers.duration(trial, gap.time)}."
    )


def late_miss(trial: Trial, check: GoodnessOfFit) -> str:
    return (
        f"After {numbers.duration(trial, check.late_from)} the model misses Kaplan-Meier by up to "
        f"{numbers.number(100 * abs(check.late.size), 2)} percentage points: prefer an earlier horizon."
    )


def after_a_miss(check: GoodnessOfFit) -> str:
    if check.contrast.missed:
        return (
            "No constant time ratio fits an effect that is delayed, fades or reverses, so trust "
            "Kaplan-Meier over these results."
        )
    return "Trust Kaplan-Meier over the model's survival figures and absolute gains."


def slide(view: View, findings: Sequence[Finding]) -> Slide | None:
    convergence, gap = convergence_finding(view), arm_difference(view)
    points = [convergence.headline, *([gap.headline] if gap else [])]
    return ChartSlide(findings[0], convergence.detail, points=points)
