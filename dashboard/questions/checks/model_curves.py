"""The model's survival curves against Kaplan-Meier."""

import math

import pandas as pd

from dashboard.charts import theme
from dashboard.charts.survival import ModelCurves, survival_chart
from dashboard.questions.checks.group_fit import describe
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import numbers, observed, scales
from engine.analysis import curves
from engine.analysis.goodness_of_fit import GoodnessOfFit, agreement
from engine.analysis.measures import reported_survival
from engine.data.trial import Trial
from engine.posterior.fit import Fit


def survival_curves(view: View) -> Finding:
    fit, identify = view.fit, view.identify
    trial, times = fit.trial, curves.curve_times(fit)
    averages = [curves.average_curve(fit, treated) for treated in (False, True)]
    patients = [curves.patient_curves(fit, treated) for treated in (False, True)] if identify else []
    unrounded = {f"Time ({numbers.time_unit(trial)})": times}
    for label, average in zip((trial.control_label, trial.treated_label), averages, strict=True):
        unrounded |= interval_columns(f"Model, {label}", theme.heights(trial, average))
    method = observed.estimator(trial)
    reading = (
        f"The steps are {method}, which assumes no model. The thick curves, with their 95% bands, average "
        "the model's curves over each arm's patients, and should follow the steps."
    )
    faint = " The faint curves are single patients, from the worst outlook to the best."
    return Finding(
        "model_curves",
        f"Model against {method}",
        miss_sentence(fit) or _nearness(trial, agreement(fit)),
        detail=(reading + (faint if identify else ""),),
        figure=survival_chart(trial, view.horizon, model=ModelCurves(times, averages, patients)),
        numbers=pd.DataFrame(unrounded),
    )


def _nearness(trial: Trial, check: GoodnessOfFit | None) -> str:
    method = observed.estimator(trial)
    if check is None or check.agrees is None:
        return f"There are too few events to tell whether the model's curves follow {method}."
    gap = numbers.count(math.ceil(100 * max(abs(arm.size) for arm in check.arms)), "percentage point")
    return (
        f"The model's curves lie within {gap} of {method}'s at the times checked. This trial could overlook "
        f"a true gap of {numbers.number(100 * check.resolution, 1)}."
    )


def miss_sentence(fit: Fit) -> str:
    """Empty unless the curves miss."""
    check = agreement(fit)
    if check is None or not check.missed:
        return ""
    return f"The model's curves miss {observed.estimator(fit.trial)}: {_worst_miss(fit.trial, check)}."


def _worst_miss(trial: Trial, check: GoodnessOfFit) -> str:
    labels = (f"the curve for {trial.control_label}", f"the curve for {trial.treated_label}")
    gaps = {"the gap between the arms": check.contrast} | dict(zip(labels, check.arms, strict=True))
    missed = [what for what, gap in gaps.items() if gap.missed]
    if missed:
        what = missed[0] if check.contrast.missed else max(missed, key=lambda what: abs(gaps[what].size))
        size, time = numbers.number(100 * abs(gaps[what].size), 2), numbers.duration(trial, gaps[what].time)
        return f"{what} is out by {size} percentage points at {time}"
    gap = check.groups[0]
    seen, estimated = (
        numbers.percent(reported_survival(trial, share)) for share in (gap.observed, gap.model)
    )
    return (
        f"in one group ({describe(trial, gap)}), {seen} {scales.reported_outcome(trial)} at "
        f"{numbers.duration(trial, gap.time)}, where the model estimates {estimated}"
    )
