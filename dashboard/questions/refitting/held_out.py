"""Held-out calibration of benefit and of prognosis."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding
from dashboard.questions.refitting.targeting import (
    gain_measure,
    targeting_curve,
    targeting_detail,
    targeting_headline,
    targeting_holds,
    weight_warnings,
)
from dashboard.questions.slide import ChartSlide, Slide
from dashboard.questions.view import View
from dashboard.wording import numbers
from engine.analysis.intervals import Interval
from engine.analysis.measures import reports_bad_outcome
from engine.data.trial import Trial
from engine.validation.records import HELD_OUT, Group, HeldOut


def find(view: View) -> list[Finding]:
    trial, result = view.trial, view.fit.checks[HELD_OUT]
    measure, targeting = gain_measure(result), result["targeting"]
    benefit, outcome = result["benefit_groups"], result["outcome_groups"]
    curve = pd.DataFrame([*targeting["curve"], targeting["area"]], columns=["extra_gain", "low", "high"])
    curve.insert(0, "top_share", [*map(numbers.percent, targeting["shares"]), "area under the curve"])
    return [
        Finding(
            "held-out-targeting",
            "Held-out targeting",
            targeting_headline(result),
            targeting_detail(trial, result),
            targeting_curve(result),
            numbers=curve,
            warnings=weight_warnings(result["bounded_weights"]),
        ),
        Finding(
            "held-out-benefit",
            "Held-out benefit",
            benefit_headline(trial, result),
            _benefit_detail(trial, result),
            benefit_chart(trial, result),
            group_table(benefit, "Gain in percentage points", partial(numbers.effect, measure)),
            group_numbers(benefit),
        ),
        Finding(
            "held-out-outcome",
            "Held-out prognosis",
            _outcome_headline(result),
            _outcome_detail(result),
            outcome_chart(trial, result),
            group_table(outcome, outcome_name(trial, result), numbers.percent),
            group_numbers(outcome),
        ),
    ]


def group_table(groups: list[Group], what: str, write: Callable[[float], str]) -> pd.DataFrame:
    observed = (group["observed"] for group in groups)
    return pd.DataFrame(
        {
            "Group": _group_names(groups),
            "Patients": [f"{group['patients']:,}" for group in groups],
            f"{what}: predicted": [write(group["predicted"]) for group in groups],
            "Observed (95% interval)": [
                numbers.interval(Interval(*seen), write) if seen else "follow-up too short"
                for seen in observed
            ],
        }
    )


def group_numbers(groups: list[Group]) -> pd.DataFrame:
    rows = [
        (name, group["patients"], group["predicted"], *(group["observed"] or [np.nan] * 3))
        for name, group in zip(_group_names(groups), groups, strict=True)
    ]
    return pd.DataFrame(rows, columns=["group", "patients", "predicted", "observed", "low", "high"])


def outcome_name(trial: Trial, result: HeldOut) -> str:
    when = numbers.horizon(trial, result["horizon"])
    if reports_bad_outcome(trial):
        return f"Spared {trial.event_name} for {when}"
    return f"Reached {trial.event_name} by {when}" if trial.event_is_good else f"Event-free at {when}"


def _group_names(groups: list[Group]) -> list[str]:
    names = {1: ["All"], 2: ["Lower", "Higher"], 3: ["Lowest", "Middle", "Highest"]}
    return names.get(len(groups), ["Lowest", "Lower middle", "Upper middle", "Highest"])


def benefit_headline(trial: Trial, result: HeldOut) -> str:
    groups = result["benefit_groups"]
    lowest, highest = groups[0]["observed"], groups[-1]["observed"]
    if len(groups) == 1:
        return "The predictions are too alike, or the patients too few, to form groups of benefit."
    if lowest is None or highest is None:
        return "Follow-up is too short to compare the groups of least and most predicted benefit."
    most, least = (numbers.effect(gain_measure(result), gain[0]) for gain in (highest, lowest))
    chance = "" if targeting_holds(result) else "; chance could explain the difference"
    if result["targeting"]["area"][2] < 0:
        chance = ""
    return (
        f"The observed gain was {most} percentage points where most benefit was predicted, and {least} where "
        f"least was{chance}."
    )


def _benefit_detail(trial: Trial, result: HeldOut) -> tuple[str, ...]:
    return (
        f"The trial was split into {result['folds']} parts, and each was predicted from the others. Patients "
        "are grouped by predicted gain within their part. The observed gain is the difference between the "
        f"arms' observed curves at {numbers.horizon(trial, result['horizon'])}, with a 95% confidence "
        f"interval. Above zero favours {trial.treated_label}.",
    )


def _outcome_headline(result: HeldOut) -> str:
    concordance = Interval(*result["concordance"])
    figure = f"concordance {numbers.interval(concordance, lambda value: numbers.fixed(value, 2))}"
    if concordance.low <= 0.5:
        return f"The model does not rank held-out patients' outcomes clearly better than chance: {figure}."
    return f"The model ranks held-out patients' outcomes better than chance: {figure}."


def _outcome_detail(result: HeldOut) -> tuple[str, ...]:
    seen = [(group["predicted"], group["observed"]) for group in result["outcome_groups"]]
    inside = [observed[1] <= predicted <= observed[2] for predicted, observed in seen if observed]
    return (
        "Calibration: patients are grouped by their predicted chance of the good outcome in their own arm. "
        f"The prediction lies inside the 95% interval of the observed share in {sum(inside)} of "
        f"{numbers.count(len(inside), 'group')}.",
        "Concordance is how often, of two patients, the one predicted to have the event first does: 0.5 is a "
        "coin toss and 1 is perfect. It measures prognosis, and says nothing about who benefits.",
    )


def benefit_chart(trial: Trial, result: HeldOut) -> go.Figure:
    chart = _predicted_and_observed(result["benefit_groups"], "Group of predicted benefit")
    theme.effect_axis(chart, trial, gain_measure(result))
    return chart


def outcome_chart(trial: Trial, result: HeldOut) -> go.Figure:
    title = f"{outcome_name(trial, result)} (%)"
    chart = _predicted_and_observed(result["outcome_groups"], "Group of predicted outcome", title)
    return chart.update_layout(yaxis={"range": [-2, 102], "hoverformat": ".1f"})


def _predicted_and_observed(groups: list[Group], x_title: str, y_title: str = "") -> go.Figure:
    chart = theme.figure(x_title, y_title)
    places = np.arange(len(groups))
    seen = np.array([group["observed"] is not None for group in groups])
    known = [group["observed"] for group in groups if group["observed"] is not None]
    observed = Interval(*100 * np.reshape(known, (-1, 3)).T)
    chart.add_scatter(
        x=places - 0.05,
        y=[100 * group["predicted"] for group in groups],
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
    return theme.name_places(chart, _group_names(groups))


def slide(view: View, findings: Sequence[Finding]) -> Slide | None:
    targeting, benefit, outcome = findings
    return ChartSlide(benefit, points=[targeting.headline, outcome.headline])
