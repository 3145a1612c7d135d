"""Whether treating only those predicted to gain enough is worth it, in patients the model has not seen."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.refitting.targeting import weight_warnings
from dashboard.questions.view import View
from dashboard.wording import numbers
from dashboard.wording.outcomes import OutcomeWords, words
from engine.analysis.intervals import Interval, evenly_spaced
from engine.data.trial import Trial
from engine.validation.net_benefit import beats_one_treatment, rule_at
from engine.validation.records import HELD_OUT, HeldOut, TreatmentRule

TOPIC = "Whom to treat"
TABLE_ROWS = 6
NOT_JUDGED = Finding(
    "allocation",
    TOPIC,
    "Whether to choose treatment patient by patient has not been judged: that needs held-out patients.",
    (
        "Judged on the patients who shaped it, a rule looks good even when the treatment does nothing. "
        "Held-out validation predicts each patient from a fit that left them out.",
    ),
)


def whom_to_treat(view: View) -> Finding:
    result, said = view.fit.checks.get(HELD_OUT, {}), words(view.trial)
    is_judged = "decision_curve" in result  # an analysis saved by an earlier version has none
    if not is_judged or result["horizon"] != view.horizon:
        view.ask.offer_held_out(view.fit, "Judge it on held-out patients", view.horizon)
    if not is_judged:
        return NOT_JUDGED
    options = {rule["threshold"]: _threshold(said, rule) for rule in result["decision_curve"]}
    threshold = view.ask.one(said.with_unit("Smallest worthwhile gain"), "worthwhile_gain", options, 0.0)
    return decision_finding(view.trial, result, threshold, "allocation", "held-out patients")


def decision_finding(trial: Trial, result: HeldOut, threshold: float, key: str, among: str) -> Finding:
    curve, said = result["decision_curve"], words(trial, result["horizon"])
    chosen = rule_at(curve, threshold)
    rows = sorted({*evenly_spaced(len(curve), TABLE_ROWS).tolist(), curve.index(chosen)})
    return Finding(
        key,
        TOPIC,
        _headline(said, chosen, among),
        (
            f"The rule gives {trial.treated_label} to those whose predicted gain is above a threshold: the "
            f"smallest gain that is worth its harms and costs. Gain is {said.gain_meaning}. Net benefit is "
            f"the gain observed among {among}, less the threshold for each one treated.",
            "The rule is worth using only where both curves, with their 95% bands, lie above zero. Choose "
            "the threshold before you look: the bands do not allow for picking the best.",
        ),
        _chart(said, curve, chosen),
        _table(said, [curve[row] for row in rows]),
        _unrounded(said, curve),
        weight_warnings(result["bounded_weights"]),
    )


def _threshold(said: OutcomeWords, rule: TreatmentRule) -> str:
    return numbers.number(said.factor * rule["threshold"])


def _headline(said: OutcomeWords, rule: TreatmentRule, among: str) -> str:
    gain = f"above {_threshold(said, rule)} {said.gain_unit}".strip() if rule["threshold"] else "above zero"
    if not 0.01 < rule["share_treated"] < 0.99:
        whom = "everyone" if rule["share_treated"] > 0.5 else "no one"
        nearly = "" if rule["share_treated"] in (0, 1) else "almost "
        return f"Among {among}, the rule would treat {nearly}{whom}, so it hardly chooses."
    share = numbers.percent(rule["share_treated"])
    choice = f"giving {said.trial.treated_label} only where its expected gain is {gain} ({share} of them)"
    if beats_one_treatment(rule):
        return f"Among {among}, {choice} did better than one treatment for all."
    for other, whom in ((rule["against_all"], "everyone"), (rule["against_none"], "no one")):
        if other[2] < 0:
            return f"Among {among}, {choice} did worse than giving it to {whom}."
    return f"Among {among}, {choice} was not clearly better than one treatment for all."


def _table(said: OutcomeWords, rules: Sequence[TreatmentRule]) -> pd.DataFrame:
    rows = [
        [
            _threshold(said, rule),
            numbers.percent(rule["share_treated"]),
            said.gain(Interval(*rule["against_all"])),
            said.gain(Interval(*rule["against_none"])),
        ]
        for rule in rules
    ]
    against = [said.with_unit(f"Net benefit against treating {whom}") for whom in ("all", "none")]
    return pd.DataFrame(rows, columns=[said.with_unit("Threshold"), "Share treated", *against])


def _unrounded(said: OutcomeWords, curve: Sequence[TreatmentRule]) -> pd.DataFrame:
    return pd.DataFrame(
        {"Threshold": said.factor * rule["threshold"], "Share treated": rule["share_treated"]}
        | interval_columns("Against treating all", Interval(*rule["against_all"]), said.factor)
        | interval_columns("Against treating none", Interval(*rule["against_none"]), said.factor)
        for rule in curve
    )


def _chart(said: OutcomeWords, curve: Sequence[TreatmentRule], chosen: TreatmentRule) -> go.Figure:
    chart = theme.figure(said.with_unit("Smallest worthwhile gain"), said.with_unit("The rule's net benefit"))
    thresholds = said.factor * np.array([rule["threshold"] for rule in curve])
    against = {
        "all": [rule["against_all"] for rule in curve],
        "none": [rule["against_none"] for rule in curve],
    }
    for index, (whom, values) in enumerate(against.items()):
        band = Interval(*said.factor * np.transpose(values))
        theme.curve(chart, thresholds, band, f"Against treating {whom}", *theme.group_style(index))
    theme.reference_line(chart, 0, "y")
    theme.reference_line(chart, said.factor * chosen["threshold"], "x", dash="dot")
    return chart.update_yaxes(hoverformat=",.3~r")
