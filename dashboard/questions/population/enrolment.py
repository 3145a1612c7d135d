"""Patients and events by arm, and who was left out."""

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.view import TrialView
from dashboard.wording import numbers
from dashboard.wording.analyses import with_role
from dashboard.wording.numbers import count
from dashboard.wording.outcomes import words
from engine.analysis.observed.trial_result import competing_of, observed_curve
from engine.data.description import arm_totals
from engine.data.trial import Trial


def enrolment(view: TrialView) -> Finding:
    trial, said = view.trial, words(view.trial)
    totals = pd.DataFrame(arm_totals(trial)).assign(label=[trial.control_label, trial.treated_label])
    counts = {"Patients": totals["patients"]} | ({"Events": totals["events"]} if said.has_events else {})
    arms, times = (~trial.arm, trial.arm), {}
    if trial.has_time:
        competing = pd.Series([competing_of(trial)[arm].sum() for arm in arms])
        counts |= {} if trial.competing is None else {"Competing events": competing}
        counts["Censored"] = totals["patients"] - totals["events"] - competing
        medians = [observed_curve(trial, arm).median for arm in arms]
        times["Median time"] = ["not reached" if m is None else numbers.duration(trial, m) for m in medians]
        totals["median_time"] = pd.Series(medians, dtype=float)
    else:
        totals = totals[["label", *map(str.lower, counts)]]
    if any(missing := trial.source.get("missing_outcomes", ())):
        counts["Left out, with no outcome"] = pd.Series(missing)
    table = {"Arm": list(map(with_role, totals["label"], ("control", "treated")))}
    table |= {heading: [f"{each:,}" for each in column] for heading, column in counts.items()}
    events = f", with {count(int(trial.event.sum()), 'event')}" if said.has_events else ""
    return Finding(
        "patients",
        "Patients",
        f"{count(len(trial), 'patient')}: {int((~trial.arm).sum()):,} on {trial.control_label} and "
        f"{int(trial.arm.sum()):,} on {trial.treated_label}{events}.",
        (said.direction, *_exclusions(trial)),
        table=pd.DataFrame(table | times),
        numbers=totals.rename(columns={"label": "arm"}),
        warnings=tuple(trial.source.get("warnings", ())),
    )


def _exclusions(trial: Trial) -> tuple[str, ...]:
    excluded = trial.source.get("excluded", [])
    lines = tuple(f"Left out {count(left['rows'], 'row')}: {left['reason']}." for left in excluded)
    return lines or ("No row was left out.",)
