"""Patients and events by arm, and who was left out."""

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.view import TrialView
from dashboard.wording import numbers
from dashboard.wording.analyses import with_role
from dashboard.wording.numbers import count
from engine.analysis.observed.trial_result import competing_of, observed_curve
from engine.data.description import arm_totals
from engine.data.trial import Trial


def enrolment(view: TrialView) -> Finding:
    trial = view.trial
    totals = pd.DataFrame(arm_totals(trial)).assign(label=[trial.control_label, trial.treated_label])
    arms = (~trial.arm, trial.arm)
    medians = [observed_curve(trial, arm).median for arm in arms]
    competing = pd.Series([competing_of(trial)[arm].sum() for arm in arms])
    table = pd.DataFrame(
        {
            "Arm": list(map(with_role, totals["label"], ("control", "treated"))),
            "Patients": totals["patients"].map("{:,}".format),
            "Events": totals["events"].map("{:,}".format),
            **({} if trial.competing is None else {"Competing events": competing.map("{:,}".format)}),
            "Censored": (totals["patients"] - totals["events"] - competing).map("{:,}".format),
            "Median time": ["not reached" if m is None else numbers.duration(trial, m) for m in medians],
        }
    )
    return Finding(
        "patients",
        "Patients",
        _headline(trial),
        (_direction(trial), *_exclusions(trial)),
        table=table,
        numbers=totals.rename(columns={"label": "arm"}).assign(median_time=pd.Series(medians, dtype=float)),
        warnings=tuple(trial.source.get("warnings", ())),
    )


def _headline(trial: Trial) -> str:
    return (
        f"{count(len(trial), 'patient')}: {int((~trial.arm).sum()):,} on {trial.control_label} and "
        f"{int(trial.arm.sum()):,} on {trial.treated_label}, with {count(int(trial.event.sum()), 'event')}."
    )


def _exclusions(trial: Trial) -> tuple[str, ...]:
    excluded = trial.source.get("excluded", [])
    lines = tuple(f"Left out {count(left['rows'], 'row')}: {left['reason']}." for left in excluded)
    return lines or ("No row was left out.",)


def _direction(trial: Trial) -> str:
    sooner = "wanted, so sooner is better" if trial.event_is_good else "unwanted, so later is better"
    prevented = "" if trial.competing is None else f" It cannot follow {trial.competing_name}."
    return f"The time is to {trial.event_name}, which is {sooner}.{prevented}"
