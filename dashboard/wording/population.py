"""Sentences about who is in a trial."""

from dashboard.wording.numbers import count
from engine.data.trial import Trial

KAPLAN_MEIER = (
    "Each curve is the share of an arm still free of the event, estimated with no model (Kaplan-Meier). "
    "Bands are 95% confidence intervals. Where few patients are at risk, the curve says little."
)
BASELINE = (
    "Numbers are the median (lower to upper quartile), or patients (share of the arm). "
    "In a randomised trial the arms differ only by chance."
)


def enrolment(trial: Trial) -> str:
    return (
        f"{count(len(trial), 'patient')}: {int((~trial.arm).sum()):,} on {trial.control_label} and "
        f"{int(trial.arm.sum()):,} on {trial.treated_label}, with {count(int(trial.event.sum()), 'event')}."
    )


def exclusions(trial: Trial) -> tuple[str, ...]:
    excluded = trial.source.get("excluded", [])
    lines = tuple(f"Left out {count(left['rows'], 'row')}: {left['reason']}." for left in excluded)
    return lines or ("No row was left out.",)


def direction(trial: Trial) -> str:
    sooner = "wanted, so sooner is better" if trial.event_is_good else "unwanted, so later is better"
    return f"The time is to {trial.event_name}, which is {sooner}."
