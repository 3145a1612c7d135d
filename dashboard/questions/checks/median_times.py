"""Median time to the event in each arm, by the model and by Kaplan-Meier."""

import math
from functools import partial

import pandas as pd

from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import numbers
from dashboard.wording.numbers import NOT_REACHED
from dashboard.wording.observed import estimator
from engine.analysis import curves
from engine.analysis.measures import arm_follow_up_limit
from engine.analysis.observed.trial_result import observed_curve


def median_times(view: View) -> Finding:
    fit = view.fit
    trial = fit.trial

    def marked(limit: float, time: float) -> str:
        if math.isinf(time):
            return NOT_REACHED
        return numbers.number(time) + ("†" if time > limit else "")

    percentiles = [
        f"Patients' medians: {percentile}th percentile" for percentile in curves.PATIENT_PERCENTILES
    ]
    rows, unrounded, phrases = [], [], []
    labels = (trial.control_label, trial.treated_label)
    for treated, label in zip((False, True), labels, strict=True):
        observed = observed_curve(trial, trial.arm == treated)
        model, limit = curves.medians(fit, treated), arm_follow_up_limit(trial, treated)
        rows.append(
            {
                "Arm": label,
                estimator(trial): NOT_REACHED if observed.median is None else numbers.number(observed.median),
                "Model (95% interval)": numbers.median_interval(model.arm, partial(marked, limit)),
            }
            | dict(zip(percentiles, (marked(limit, time) for time in model.patients), strict=True))
        )
        unrounded.append(
            {"Arm": label, estimator(trial): observed.median}
            | interval_columns("Model", model.arm)
            | dict(zip(percentiles, model.patients, strict=True))
        )
        time = "beyond follow-up" if model.arm.mean > limit else numbers.duration(trial, model.arm.mean)
        phrases.append(f"{NOT_REACHED if math.isinf(model.arm.mean) else time} on {label}")
    footnote = "† Extrapolation: few of this arm's patients, or none, were followed for so long."
    return Finding(
        "median_times",
        "Median time",
        f"The model's median time until {trial.event_name} is {phrases[0]} and {phrases[1]}.",
        detail=(
            f"Times are in {numbers.time_unit(trial)}. The last three columns show how widely the outlook of "
            "single patients differs within an arm.",
            *([footnote] if any("†" in cell for row in rows for cell in row.values()) else []),
        ),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded).replace(math.inf, NOT_REACHED),
    )
