"""Calibration of risk and of benefit in a second trial."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.refitting import held_out
from dashboard.questions.refitting.targeting import gain_measure
from dashboard.questions.slide import ChartSlide, Slide
from dashboard.questions.view import View
from dashboard.questions.who_benefits.allocation import decision_finding
from dashboard.wording import numbers, observed
from engine.analysis.intervals import Interval
from engine.data.trial import Trial
from engine.validation.records import SECOND_TRIAL, Group, SecondTrial
from engine.validation.second_trial import outside

AMONG = "the second trial's patients"


def find(view: View) -> list[Finding]:
    trial, result = view.trial, view.fit.checks[SECOND_TRIAL]
    decision = decision_finding(trial, result, 0.0, "second-trial-decision", AMONG)
    return [
        _overall(trial, result),
        _risk(trial, result),
        _benefit(trial, result),
        replace(decision, topic="Second trial: whom to treat"),
    ]


def _overall(trial: Trial, result: SecondTrial) -> Finding:
    measure, gain = gain_measure(result), result["average_gain"]
    when, predicted = numbers.horizon(trial, result["horizon"]), numbers.effect(measure, gain["predicted"])
    seen = "follow-up is too short to observe it"
    if gain["observed"]:
        seen = f"{numbers.effect_interval(measure, Interval(*gain['observed']))} was observed"
    labels = list(zip((trial.control_label, trial.treated_label), result["arm_labels"], strict=True))
    names = [f"{held_out.outcome_name(trial, result)} on {own}" for own, _ in labels] + ["Gain (points)"]
    groups = [*result["arms"], gain]
    tables = (
        held_out.group_table(own, "", write).set_axis(
            ["Group", "Patients", "Predicted", "Observed (95% interval)"], axis=1
        )
        for own, write in ((result["arms"], numbers.percent), ([gain], partial(numbers.effect, measure)))
    )
    read = (
        f"{result['name'] or 'The second trial'} has {numbers.count(gain['patients'], 'patient')} and "
        f"{numbers.count(result['events'], 'event')}. Its {labels[0][1]} stands for {labels[0][0]}, and its "
        f"{labels[1][1]} for {labels[1][0]}. The model was not refitted."
    )
    left_out = [f"Left out of its file: {numbers.count(result['excluded'], 'row')}."] * bool(
        result["excluded"]
    )
    return Finding(
        "second-trial",
        "Second trial",
        f"In the second trial, the model predicts a gain of {predicted} percentage points at {when}, and "
        f"{seen}.",
        (read, *left_out),
        table=pd.concat(tables, ignore_index=True).assign(Group=names),
        numbers=held_out.group_numbers(groups).assign(group=names),
        warnings=tuple(result["warnings"]),
    )


def _calibration(groups: list[Group], what: str) -> str:
    seen, missed = sum(group["observed"] is not None for group in groups), outside(groups)
    if not seen:
        return f"The second trial's follow-up is too short to check the predicted {what}"
    where = (
        f"{missed} of {numbers.count(seen, 'group')}" if missed else f"none of {numbers.count(seen, 'group')}"
    )
    return f"In the second trial, the predicted {what} lies outside the observed 95% interval in {where}"


def _risk(trial: Trial, result: SecondTrial) -> Finding:
    groups = result["outcome_groups"]
    concordance = numbers.interval(Interval(*result["concordance"]), partial(numbers.fixed, decimals=2))
    return Finding(
        "second-trial-risk",
        "Second trial: risk",
        f"{_calibration(groups, 'outcome')}.",
        (
            "Its patients are grouped by their predicted chance of the good outcome in their own arm, and "
            f"observed by {observed.estimator(trial)}. One group in twenty lies outside by chance.",
            f"Concordance is {concordance}: how often, of two patients, the one predicted to have the event "
            "first does. 0.5 is a coin toss.",
        ),
        held_out.outcome_chart(trial, result),
        held_out.group_table(groups, held_out.outcome_name(trial, result), numbers.percent),
        held_out.group_numbers(groups),
    )


def _benefit(trial: Trial, result: SecondTrial) -> Finding:
    groups, measure = result["benefit_groups"], gain_measure(result)
    area = numbers.effect_phrase(trial, measure, Interval(*result["targeting"]["area"]))
    return Finding(
        "second-trial-benefit",
        "Second trial: benefit",
        held_out.benefit_headline(trial, result),
        (
            f"{_calibration(groups, 'gain')}. Where those intervals are wide, that says little.",
            f"The area under the targeting curve is {area}. Above zero, those predicted to gain most did "
            "gain more than the average. This is absolute gain, which varies with risk alone.",
        ),
        held_out.benefit_chart(trial, result),
        held_out.group_table(groups, "Gain in percentage points", partial(numbers.effect, measure)),
        held_out.group_numbers(groups),
    )


def slide(view: View, findings: Sequence[Finding]) -> Slide | None:
    overall, risk, benefit, decision = findings
    shown = replace(benefit, topic=overall.topic, headline=overall.headline)
    return ChartSlide(shown, overall.warnings, points=[risk.headline, benefit.headline, decision.headline])
