"""Calibration of risk and of benefit in a second trial."""

from dataclasses import replace
from functools import partial

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.refitting import held_out
from dashboard.questions.refitting.targeting import area_phrase
from dashboard.questions.view import View
from dashboard.questions.who_benefits.allocation import decision_finding
from dashboard.wording import numbers
from dashboard.wording.outcomes import OutcomeWords, words
from engine.analysis.intervals import Interval
from engine.validation.records import SECOND_TRIAL, Group, SecondTrial
from engine.validation.second_trial import outside

AMONG = "the second trial's patients"
SAME_PATIENTS = "The predicted gain is for all its patients, and each arm's figure for that arm's."


def find(view: View) -> list[Finding]:
    trial, result = view.trial, view.fit.checks[SECOND_TRIAL]
    decision = decision_finding(trial, result, 0.0, "second-trial-decision", AMONG)
    said = words(trial, result["horizon"])
    return [
        _overall(said, result),
        _risk(said, result),
        _benefit(said, result),
        replace(decision, topic="Second trial: whom to treat"),
    ]


def _overall(said: OutcomeWords, result: SecondTrial) -> Finding:
    trial, gain = said.trial, _adding_up(said, result)
    predicted = f"{said.signed(gain['predicted'])} {said.gain_unit}".strip()
    seen = "the data cannot show it"
    if gain["observed"]:
        seen = f"{said.gain(Interval(*gain['observed']))} was observed"
    labels = list(zip((trial.control_label, trial.treated_label), result["arm_labels"], strict=True))
    names = [f"{held_out.outcome_name(said)} on {own}" for own, _ in labels] + [said.with_unit("Gain")]
    tables = (
        held_out.group_table(own, "", write).set_axis(
            ["Group", "Patients", "Predicted", "Observed (95% interval)"], axis=1
        )
        for own, write in ((result["arms"], said.level), ([gain], said.signed))
    )
    events = f" and {numbers.count(result['events'], 'event')}" * said.has_events
    renamed = (f" Its {theirs} stands for {ours}." for ours, theirs in labels if theirs != ours)
    read = (
        f"{result['name'] or 'The second trial'} has {numbers.count(gain['patients'], 'patient')}{events}."
        f"{''.join(renamed)} The model was not refitted. Gain is {said.gain_meaning} on "
        f"{trial.treated_label}."
    )
    left_out = [f"Left out of its file: {numbers.count(result['excluded'], 'row')}."] * bool(
        result["excluded"]
    )
    return Finding(
        "second-trial",
        "Second trial",
        f"In the second trial, the model predicts a gain of {predicted}{said.at}, and {seen}.",
        (read, *left_out, SAME_PATIENTS),
        table=pd.concat(tables, ignore_index=True).assign(Group=names),
        numbers=held_out.group_numbers([*result["arms"], result["average_gain"]]).assign(group=names),
        warnings=tuple(result["warnings"]),
    )


def _adding_up(said: OutcomeWords, result: SecondTrial) -> Group:
    """The observed gain is printed as the difference of the arms' observed figures."""
    gain, (control, treated) = result["average_gain"].copy(), (arm["observed"] for arm in result["arms"])
    if gain["observed"] and control and treated:
        gain["observed"] = list(said.adding_up(control[0], treated[0], Interval(*gain["observed"])))
    return gain


def _calibration(groups: list[Group], what: str) -> str:
    seen, missed = sum(group["observed"] is not None for group in groups), outside(groups)
    if not seen:
        return f"The second trial is too small or too short to check the predicted {what}"
    where = (
        f"{missed} of {numbers.count(seen, 'group')}" if missed else f"none of {numbers.count(seen, 'group')}"
    )
    return f"In the second trial, the predicted {what} lies outside the observed 95% interval in {where}"


def _risk(said: OutcomeWords, result: SecondTrial) -> Finding:
    groups = result["outcome_groups"]
    concordance = numbers.interval(Interval(*result["concordance"]), partial(numbers.fixed, decimals=2))
    return Finding(
        "second-trial-risk",
        "Second trial: risk",
        f"{_calibration(groups, 'outcome')}.",
        (
            "Its patients are grouped by the outcome predicted in their own arm. One group in twenty lies "
            "outside by chance.",
            f"{held_out.CONCORDANCE} Here it is {concordance}.",
        ),
        held_out.outcome_chart(said, result),
        held_out.group_table(groups, held_out.outcome_name(said), said.level),
        held_out.group_numbers(groups),
    )


def _benefit(said: OutcomeWords, result: SecondTrial) -> Finding:
    groups, area = result["benefit_groups"], area_phrase(said, result)
    return Finding(
        "second-trial-benefit",
        "Second trial: benefit",
        held_out.benefit_headline(said, result),
        (
            f"{_calibration(groups, 'gain')}. Where those intervals are wide, that says little.",
            f"The area under the targeting curve is {area}. Above zero, those predicted to gain most did "
            "gain more than the average."
            + " This is absolute gain, which can vary with risk alone."
            * said.has_events,
        ),
        held_out.benefit_chart(said, result),
        held_out.group_table(groups, said.with_unit("Gain"), said.signed),
        held_out.group_numbers(groups),
    )
