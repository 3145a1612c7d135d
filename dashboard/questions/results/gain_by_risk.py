"""Observed and estimated gain across groups of baseline risk."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.checks.concerns import horizon_warnings
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.results.differing_effects import SCALE_MATTERS
from dashboard.questions.view import View
from dashboard.wording import covariates, numbers, observed, scales
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale, relative_measure
from engine.analysis.risk_groups import GainByRisk, gain_by_risk
from engine.data.trial import Trial

MOST_LEVELS = 8  # of a category that serves as a risk score
SYMBOLS = ("diamond", "square", "circle", "triangle-up", "triangle-down", "x")
OUR_SCORE = (
    "Patients are grouped by a risk score from the covariates (a Cox model) that saw neither their own "
    "outcome nor anyone's arm. Those with the same score stay together, so the groups' sizes can differ."
)


def risk_and_gain(view: View) -> Finding | None:
    fit, trial, horizon, by = view.fit, view.trial, view.horizon, view.by
    score, gain = _chosen_score(view), Measure(Scale.SURVIVAL_GAIN, horizon)
    split = gain_by_risk(fit, horizon, by, score)
    whole = next(iter(gain_by_risk(fit, horizon, None, score).values()), None)
    if whole is None or not split:
        view.ask.note("These groups are too small to show.")
        return None
    prefix = f"{covariates.title(trial, trial.column(score)[0])}: " if score else ""
    detail = [
        f"Patients are grouped by your own score, {score}." if score else OUR_SCORE,
        f"Risk is that of {scales.bad_outcome(trial)} by {numbers.horizon(trial, horizon)} on "
        f"{trial.control_label}. Observed figures are {observed.estimator(trial)}'s, and lines and brackets "
        "are 95% intervals.",
        SCALE_MATTERS,
    ]
    if whole.interaction_p is not None:
        test = "The test that the observed hazard ratio is the same in every risk group gives"
        detail.insert(2, f"{test} {numbers.p_value(whole.interaction_p)}, with no allowance for other tests.")
    return Finding(
        "gain_by_risk",
        "Gain and baseline risk",
        _headline(whole, "prespecified score" if score and score == trial.risk_score else "post hoc"),
        tuple(detail),
        _chart(trial, gain, split, prefix, list(whole.groups)),
        *_tables(view, split, prefix),
        horizon_warnings(fit, horizon),
    )


def _chosen_score(view: View) -> str | None:
    trial = view.trial
    usable = (c for c in trial.groupable if len(c.levels) <= MOST_LEVELS or c.name == trial.risk_score)
    options = {"": "A score from the covariates"} | {c.name: covariates.title(trial, c) for c in usable}
    return view.ask.one("Risk groups by", "risk_score", options, trial.risk_score) or None


def _headline(result: GainByRisk, status: str) -> str:
    if result.lowest == result.highest:
        return (
            "These patients cannot be sorted by baseline risk: too few events, or nothing tells them apart."
        )
    low, high = result.groups[result.lowest], result.groups[result.highest]
    decimals = int(high.risk.mean < 0.1)
    risks = [numbers.percent(group.risk.mean, decimals) for group in (low, high)]
    if not result.risks_differ:
        if result.observed_risks_differ and low.observed_risk and high.observed_risk:
            seen = (numbers.percent(risk.mean, decimals) for risk in (low.observed_risk, high.observed_risk))
            return (
                f"The model does not tell these risk groups apart: it estimates risks of {risks[0]} and "
                f"{risks[1]}, where {' and '.join(seen)} were observed."
            )
        return (
            f"The groups' estimated risks, {risks[0]} to {risks[1]}, are too alike to show how the gain goes "
            "with risk."
        )
    gains = [numbers.fixed(100 * group.gain.mean, 1, signed=True) for group in (low, high)]
    figures = f"{gains[0]} percentage points at a risk of {risks[0]}, and {gains[1]} at {risks[1]}"
    if result.gains_differ:
        return f"The estimated absolute gain changes with baseline risk ({status}): {figures}."
    return f"The estimated absolute gain is not clearly different at low and high risk: {figures}."


def _tables(view: View, split: dict[str, GainByRisk], prefix: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For reading, and unrounded."""
    gain, ratio = (Measure(scale, view.horizon) for scale in (Scale.SURVIVAL_GAIN, Scale.HAZARD_RATIO))
    relative = scales.measure_name(view.trial, relative_measure(view.fit, view.horizon))
    rows, unrounded = [], []
    for outer, result in split.items():
        for label, group in result.groups.items():
            lead = ({"Group": outer} if view.by else {}) | {"Risk group": prefix + label}
            patients, seen = sum(group.counts.patients), group.observed_risk
            rows.append(
                lead
                | {
                    "Patients": f"{patients:,}",
                    "Observed risk": numbers.percent(seen.mean) if seen else observed.NOT_FOLLOWED,
                    "Estimated risk": numbers.percent(group.risk.mean),
                    "Observed gain (points)": observed.effect_cell(gain, group.observed_gain),
                    "Estimated gain (points)": numbers.effect_interval(gain, group.gain),
                    "Observed hazard ratio": observed.effect_cell(ratio, group.counts.hazard_ratio),
                }
            )
            columns = {"Baseline risk": group.risk, "Gain": group.gain, relative: group.relative}
            columns |= {"Observed risk": seen, "Observed gain": group.observed_gain}  # type: ignore[dict-item]
            columns |= {"Observed hazard ratio": group.counts.hazard_ratio}  # type: ignore[dict-item]
            parts = (interval_columns(name, values) for name, values in columns.items())
            unrounded.append(
                {**lead, "Patients": patients} | {k: v for part in parts for k, v in part.items()}
            )
    return pd.DataFrame(rows), pd.DataFrame(unrounded)


def _chart(
    trial: Trial, gain: Measure, split: dict[str, GainByRisk], prefix: str, labels: list[str]
) -> go.Figure:
    """Observed beside estimated; or, split by a column, each of its groups' estimates."""
    chart = theme.figure(prefix.removesuffix(": "))
    series = {}
    for index, (name, result) in enumerate(split.items()):
        estimates = {label: group.gain for label, group in result.groups.items()}
        if len(split) == 1:
            seen = {
                label: group.observed_gain for label, group in result.groups.items() if group.observed_gain
            }
            series["Observed"] = (seen, theme.OBSERVED, "square")
        style = theme.group_style(index)[0], SYMBOLS[index % len(SYMBOLS)]
        series["Estimated" if len(split) == 1 else f"{name}: estimated"] = (estimates, *style)
    for index, (name, (gains, colour, symbol)) in enumerate(series.items()):
        values = theme.plotted(gain, Interval(*np.reshape(list(gains.values()), (-1, 3)).T))
        shift = min(0.14, 0.7 / len(series)) * (index - (len(series) - 1) / 2)
        chart.add_scatter(
            x=[labels.index(label) + shift for label in gains],
            y=values.mean,
            mode="markers",
            name=theme.label(name),
            marker={"color": colour, "size": 10, "symbol": symbol},
            error_y=theme.error_bars(values, colour),
            hoverinfo="y+name",
        )
    theme.effect_axis(chart, trial, gain)
    return theme.name_places(chart, labels)
