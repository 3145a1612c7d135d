"""Held-out calibration of benefit and of prognosis."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding
from dashboard.questions.refitting.targeting import (
    targeting_curve,
    targeting_detail,
    targeting_headline,
    targeting_holds,
    weight_warnings,
)
from dashboard.questions.view import View
from dashboard.wording import numbers
from dashboard.wording.outcomes import OutcomeWords, sentence_case, words
from engine.analysis.intervals import Interval
from engine.data.trial import Trial
from engine.validation.records import HELD_OUT, Group, HeldOut
from engine.validation.second_trial import outside

CONCORDANCE = (
    "Concordance is how often, of two patients, the one predicted to fare worse does: 0.5 is chance."
)


def find(view: View) -> list[Finding]:
    result = view.fit.checks[HELD_OUT]
    said, targeting = words(view.trial, result["horizon"]), result["targeting"]
    benefit, outcome = result["benefit_groups"], result["outcome_groups"]
    curve = pd.DataFrame([*targeting["curve"], targeting["area"]], columns=["extra_gain", "low", "high"])
    curve.insert(0, "top_share", [*map(numbers.percent, targeting["shares"]), "area under the curve"])
    return [
        Finding(
            "held-out-targeting",
            "Held-out targeting",
            targeting_headline(result),
            targeting_detail(said, result),
            targeting_curve(said, result),
            numbers=curve,
            warnings=weight_warnings(result["bounded_weights"]),
        ),
        Finding(
            "held-out-benefit",
            "Held-out benefit",
            benefit_headline(said, result),
            _benefit_detail(said, result),
            benefit_chart(said, result),
            group_table(benefit, said.with_unit("Gain"), said.signed),
            group_numbers(benefit),
        ),
        Finding(
            "held-out-outcome",
            "Held-out prognosis",
            _outcome_headline(result),
            _outcome_detail(said, result),
            outcome_chart(said, result),
            group_table(outcome, outcome_name(said), said.level),
            group_numbers(outcome),
        ),
        *([_each_study(said, result["studies"])] if "studies" in result else []),
    ]


def _each_study(said: OutcomeWords, studies: dict[str, Group]) -> Finding:
    groups, names = list(studies.values()), list(studies)
    seen = sum(group["observed"] is not None for group in groups)
    return Finding(
        "held-out-studies",
        "Each study left out",
        f"Predicted from the other studies, the gain lies inside a study's own 95% interval in "
        f"{seen - outside(groups)} of {seen}.",
        (f"Gain is {said.gain_meaning} on {said.trial.treated_label}. One in 20 misses by chance.",),
        table=group_table(groups, said.with_unit("Gain"), said.signed).assign(Group=names),
        numbers=group_numbers(groups).assign(group=names),
    )


def group_table(groups: list[Group], what: str, write: Callable[[float], str]) -> pd.DataFrame:
    observed = (group["observed"] for group in groups)
    return pd.DataFrame(
        {
            "Group": _group_names(groups),
            "Patients": [f"{group['patients']:,}" for group in groups],
            f"{what}: predicted": [write(group["predicted"]) for group in groups],
            "Observed (95% interval)": [
                numbers.interval(Interval(*seen), write) if seen else "not known" for seen in observed
            ],
        }
    )


def group_numbers(groups: list[Group]) -> pd.DataFrame:
    rows = [
        (name, group["patients"], group["predicted"], *(group["observed"] or [np.nan] * 3))
        for name, group in zip(_group_names(groups), groups, strict=True)
    ]
    return pd.DataFrame(rows, columns=["group", "patients", "predicted", "observed", "low", "high"])


def outcome_name(said: OutcomeWords) -> str:
    """Of the chance of the good outcome, or of a measurement's mean."""
    return sentence_case(said.good_outcome().partition(" ")[2]) + said.at if said.has_events else said.title


def _group_names(groups: list[Group]) -> list[str]:
    names = {1: ["All"], 2: ["Lower", "Higher"], 3: ["Lowest", "Middle", "Highest"]}
    names[4] = ["Lowest", "Lower middle", "Upper middle", "Highest"]
    return names.get(len(groups), [str(number + 1) for number in range(len(groups))])


def benefit_headline(said: OutcomeWords, result: HeldOut) -> str:
    groups = result["benefit_groups"]
    lowest, highest = groups[0]["observed"], groups[-1]["observed"]
    if len(groups) == 1:
        return "The predictions are too alike, or the patients too few, to form groups of benefit."
    if lowest is None or highest is None:
        lack = "Follow-up is too short" if said.trial.has_time else "The patients are too few"
        return f"{lack} to compare the groups of least and most predicted benefit."
    most, least = f"{said.signed(highest[0])} {said.gain_unit}".strip(), said.signed(lowest[0])
    chance = "" if targeting_holds(result) else "; chance could explain the difference"
    if result["targeting"]["area"][2] < 0:
        chance = ""
    return (
        f"The observed gain was {most} where most benefit was predicted, and {least} where least was{chance}."
    )


def how_split(trial: Trial, result: HeldOut) -> str:
    whole = " (whole studies)" if "studies" in result else " (whole clusters)" * (trial.clusters is not None)
    return f"Each of the trial's {result['folds']} parts{whole} was predicted from the others."


def _benefit_detail(said: OutcomeWords, result: HeldOut) -> tuple[str, ...]:
    return (
        f"{how_split(said.trial, result)} Patients "
        f"are grouped by predicted gain within their part. Gain is {said.gain_meaning} on "
        f"{said.trial.treated_label}. Lines and brackets are 95% intervals.",
    )


def _outcome_headline(result: HeldOut) -> str:
    concordance = Interval(*result["concordance"])
    figure = f"concordance {numbers.interval(concordance, lambda value: numbers.fixed(value, 2))}"
    if concordance.low <= 0.5:
        return f"The model does not rank held-out patients' outcomes clearly better than chance: {figure}."
    return f"The model ranks held-out patients' outcomes better than chance: {figure}."


def _outcome_detail(said: OutcomeWords, result: HeldOut) -> tuple[str, ...]:
    seen = [(group["predicted"], group["observed"]) for group in result["outcome_groups"]]
    inside = [observed[1] <= predicted <= observed[2] for predicted, observed in seen if observed]
    return (
        "Patients are grouped by the outcome predicted in their own arm, by a model that never saw them. The "
        f"prediction lies inside the observed 95% interval in {sum(inside)} of "
        f"{numbers.count(len(inside), 'group')}. {CONCORDANCE}",
        "Concordance measures prognosis, and says nothing about who benefits.",
    )


def benefit_chart(said: OutcomeWords, result: HeldOut) -> go.Figure:
    title = said.with_unit(f"Gain{said.at}")
    chart = _predicted_and_observed(said, result["benefit_groups"], "Group of predicted benefit", title)
    theme.reference_line(chart, 0, "y")
    return chart


def outcome_chart(said: OutcomeWords, result: HeldOut) -> go.Figure:
    title = outcome_name(said) + " (%)" * said.has_events
    return _predicted_and_observed(said, result["outcome_groups"], "Group of predicted outcome", title)


def _predicted_and_observed(said: OutcomeWords, groups: list[Group], x_title: str, y_title: str) -> go.Figure:
    chart = theme.figure(x_title, y_title)
    places = np.arange(len(groups))
    seen = np.array([group["observed"] is not None for group in groups])
    known = [group["observed"] for group in groups if group["observed"] is not None]
    observed = Interval(*said.factor * np.reshape(known, (-1, 3)).T)
    chart.add_scatter(
        x=places - 0.05,
        y=[said.factor * group["predicted"] for group in groups],
        mode="markers",
        name="Predicted",
        marker={"color": theme.HIGHLIGHT, "symbol": "diamond", "size": 11},
        hoverinfo="y+name",
    )
    chart.add_scatter(
        x=places[seen] + 0.05,
        y=observed.mean,
        error_y=theme.error_bars(observed),
        mode="markers",
        name="Observed",
        marker={"color": theme.EFFECT, "size": 10},
        hoverinfo="y+name",
    )
    return theme.name_places(chart, _group_names(groups)).update_layout(yaxis_hoverformat=",.3~r")
