"""The model against Kaplan-Meier within risk groups and the levels of strong covariates."""

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.wording import covariates, numbers, observed, scales
from engine.analysis.goodness_of_fit import agreement
from engine.analysis.group_fit import GroupGap
from engine.analysis.measures import reported_survival
from engine.data.trial import Trial

MOST_ROWS = 6


def group_fit(view: View) -> Finding | None:
    trial, check = view.trial, agreement(view.fit)
    if check is None or not check.groups:
        return None
    method, missed = observed.estimator(trial), sum(gap.missed for gap in check.groups)
    curves = numbers.count(len(check.groups), "curve")
    verdict = f"misses {method} on {missed} of" if missed else f"does not clearly miss {method} on any of"
    headline = f"Within groups of patients, the model {verdict} {curves}."
    if check.agrees is None:
        headline = "Within groups of patients there are too few events to tell whether the model fits."
    state = scales.reported_title(trial)
    rows = [
        [
            describe(trial, gap),
            f"{gap.patients:,}",
            numbers.duration(trial, gap.time),
            numbers.percent(reported_survival(trial, gap.observed)),
            numbers.percent(reported_survival(trial, gap.model)),
            "Missed" if gap.missed else "No clear miss",
        ]
        for gap in check.groups[:MOST_ROWS]
    ]
    headings = ["Group", "Patients", "At", f"{state}: observed", f"{state}: estimated", "Verdict"]
    unrounded = [(describe(trial, gap), *gap[3:]) for gap in check.groups]
    return Finding(
        "group_fit",
        "Fit within groups",
        headline,
        (
            "A model can match each arm and still give high-risk and low-risk patients the same outlook. So "
            "it is also compared in risk groups, and in the levels of the covariates that go most with the "
            "outcome. The table has the curves that it fits worst, each at its worst time. A miss is beyond "
            "chance, allowing for the number of curves, and large enough to matter.",
        ),
        table=pd.DataFrame(rows, columns=headings),
        numbers=pd.DataFrame(
            unrounded,
            columns=["Group", "Patients", "Time", "Observed", "Estimated", "Standard errors", "Missed"],
        ),
    )


def describe(trial: Trial, gap: GroupGap) -> str:
    """flt3: C, on Placebo; Highest risk, both arms."""
    group = gap.label
    if gap.column is not None:
        group = f"{covariates.title(trial, trial.column(gap.column)[0])}: {group}"
    return (
        f"{group}, both arms"
        if gap.arm is None
        else f"{group}, on {(trial.control_label, trial.treated_label)[gap.arm]}"
    )
