"""Whether treating only those predicted to gain enough is worth it, in patients the model has not seen."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.refitting.targeting import gain_measure, weight_warnings
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from engine.analysis.allocation import shares_favoured
from engine.analysis.intervals import Interval, evenly_spaced
from engine.analysis.measures import Measure, Scale
from engine.data.trial import Trial
from engine.validation.net_benefit import beats_one_treatment, rule_at
from engine.validation.records import HELD_OUT, HeldOut, TreatmentRule

TOPIC = "Whom to treat"
TABLE_ROWS = 6


def whom_to_treat(view: View) -> Finding:
    result = view.fit.checks.get(HELD_OUT, {})
    is_judged = "decision_curve" in result  # an analysis saved by an earlier version has none
    if not is_judged or result["horizon"] != view.horizon:
        view.ask.offer_held_out(view.fit, "Judge it on held-out patients", view.horizon)
    if not is_judged:
        return _not_judged(view)
    options = {rule["threshold"]: _points(rule["threshold"]) for rule in result["decision_curve"]}
    threshold = view.ask.one("Smallest worthwhile gain (percentage points)", "worthwhile_gain", options, 0.0)
    return decision_finding(view.trial, result, threshold, "allocation", "held-out patients")


def _not_judged(view: View) -> Finding:
    trial, gain = view.trial, Measure(Scale.SURVIVAL_GAIN, view.horizon)
    likely, expected = map(numbers.percent, shares_favoured(view.fit, gain))
    return Finding(
        "allocation",
        TOPIC,
        "Whether to choose treatment patient by patient has not been judged: that needs held-out patients.",
        (
            "Judged on the patients who shaped it, a rule looks good even when the treatment does nothing. "
            "Held-out validation predicts each patient from a fit that left them out.",
            f"In this fit, benefit from {trial.treated_label} is more likely than not for {likely} of "
            f"patients, and the estimated effect is a benefit for {expected}. Those shares are no evidence "
            "that choosing helps.",
        ),
    )


def decision_finding(trial: Trial, result: HeldOut, threshold: float, key: str, among: str) -> Finding:
    curve, measure = result["decision_curve"], gain_measure(result)
    chosen = rule_at(curve, threshold)
    rows = sorted({*evenly_spaced(len(curve), TABLE_ROWS).tolist(), curve.index(chosen)})
    return Finding(
        key,
        TOPIC,
        _headline(trial, chosen, among),
        (
            f"The rule gives {trial.treated_label} to those whose predicted gain is above a threshold: the "
            "smallest gain that is worth its harms and costs. Gain is how many more in 100 "
            f"{scales.good_outcome(trial)} at {numbers.horizon(trial, result['horizon'])}. Net benefit is "
            f"the gain observed among {among}, less the threshold for each one treated.",
            "The rule is worth using only where both curves, with their 95% bands, lie above zero. Choose "
            "the threshold before you look: the bands do not allow for picking the best.",
        ),
        _chart(curve, chosen),
        _table(measure, [curve[row] for row in rows]),
        _unrounded(curve),
        weight_warnings(result["bounded_weights"]),
    )


def _points(gain: float) -> str:
    return numbers.number(100 * gain)


def _headline(trial: Trial, rule: TreatmentRule, among: str) -> str:
    amount = _points(rule["threshold"])
    gain = f"gain more than {amount} in 100" if rule["threshold"] else "gain"
    if not 0.01 < rule["share_treated"] < 0.99:
        whom = "all" if rule["share_treated"] > 0.5 else "none"
        nearly = "" if rule["share_treated"] in (0, 1) else "almost "
        return f"Among {among}, {nearly}{whom} are predicted to {gain}, so the rule hardly chooses."
    share = numbers.percent(rule["share_treated"])
    choice = f"giving {trial.treated_label} only to the {share} predicted to {gain}"
    if beats_one_treatment(rule):
        return f"Among {among}, {choice} did better than one treatment for all."
    for other, whom in ((rule["against_all"], "everyone"), (rule["against_none"], "no one")):
        if other[2] < 0:
            return f"Among {among}, {choice} did worse than giving it to {whom}."
    return f"Among {among}, {choice} was not clearly better than one treatment for all."


def _table(measure: Measure, rules: Sequence[TreatmentRule]) -> pd.DataFrame:
    rows = [
        [
            _points(rule["threshold"]),
            numbers.percent(rule["share_treated"]),
            numbers.effect_interval(measure, Interval(*rule["against_all"])),
            numbers.effect_interval(measure, Interval(*rule["against_none"])),
        ]
        for rule in rules
    ]
    against = [f"Net benefit against treating {whom} (points)" for whom in ("all", "none")]
    return pd.DataFrame(rows, columns=["Threshold (points)", "Share treated", *against])


def _unrounded(curve: Sequence[TreatmentRule]) -> pd.DataFrame:
    return pd.DataFrame(
        {"Threshold": 100 * rule["threshold"], "Share treated": rule["share_treated"]}
        | interval_columns("Against treating all", Interval(*rule["against_all"]), 100)
        | interval_columns("Against treating none", Interval(*rule["against_none"]), 100)
        for rule in curve
    )


def _chart(curve: Sequence[TreatmentRule], chosen: TreatmentRule) -> go.Figure:
    chart = theme.figure("Smallest worthwhile gain (percentage points)", "The rule's net benefit (points)")
    thresholds = 100 * np.array([rule["threshold"] for rule in curve])
    against = {
        "all": [rule["against_all"] for rule in curve],
        "none": [rule["against_none"] for rule in curve],
    }
    for index, (whom, values) in enumerate(against.items()):
        band = Interval(*100 * np.transpose(values))
        theme.curve(chart, thresholds, band, f"Against treating {whom}", *theme.group_style(index))
    theme.reference_line(chart, 0, "y")
    theme.reference_line(chart, 100 * chosen["threshold"], "x", dash="dot")
    return chart.update_yaxes(hoverformat=".1f")
