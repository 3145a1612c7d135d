"""Observed and estimated gain across groups of baseline risk."""

import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.charts.risk_groups import gains_by_group
from dashboard.questions.checks.concerns import horizon_warnings
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import covariates, observed, scales
from dashboard.wording.outcomes import OutcomeWords, words
from dashboard.wording.subgroups import columns_named, subgroup_label
from engine.analysis.intervals import Interval
from engine.analysis.measures import absolute_measure, relative_measure
from engine.analysis.risk_groups import GainByRisk, gain_by_risk

MOST_LEVELS = 8  # of a category that serves as a risk score
OUR_SCORE = (
    "Patients are grouped by a score from the covariates that saw neither their outcome nor anyone's arm."
)


def risk_and_gain(view: View) -> Finding | None:
    fit, trial, horizon, by = view.fit, view.trial, view.horizon, view.by
    score, said = _chosen_score(view), words(trial, horizon)
    split = gain_by_risk(fit, horizon, by, score)
    whole = next(iter(gain_by_risk(fit, horizon, None, score).values()), None)
    if whole is None or not split:
        view.ask.note("These groups are too small to show.")
        return None
    names = {label: subgroup_label(trial, score, label) for label in whole.groups}
    detail = (
        f"Patients are grouped by your own score, {columns_named(trial, [score])}." if score else OUR_SCORE,
        f"{said.risk_meaning} on {trial.control_label}. Lines and brackets are 95% intervals.",
        scales.meaning(trial, absolute_measure(trial, horizon)),
    )
    return Finding(
        "gain_by_risk",
        "Gain and baseline risk",
        _headline(said, whole),
        detail,
        _chart(view, split, names),
        *_tables(view, split, names),
        horizon_warnings(fit, horizon),
    )


def _chosen_score(view: View) -> str | None:
    trial = view.trial
    usable = (c for c in trial.groupable if len(c.levels) <= MOST_LEVELS or c.name == trial.risk_score)
    options = {"": "A score from the covariates"} | {c.name: covariates.title(trial, c) for c in usable}
    return view.ask.one("Risk groups by", "risk_score", options, trial.risk_score) or None


def _headline(said: OutcomeWords, result: GainByRisk) -> str:
    if result.lowest == result.highest:
        return (
            "These patients cannot be sorted by baseline risk: too few events, or nothing tells them apart."
        )
    low, high = result.groups[result.lowest], result.groups[result.highest]
    risks, risk = [said.level(group.risk.mean) for group in (low, high)], said.risk_name
    gains = [said.amount(group.gain.mean) for group in (low, high)]
    if not said.has_events:  # a difference of means does not follow risk, so whether it varies is the verdict
        return (
            f"By the model's estimate, {said.trial.event_name} is {gains[0]} on {said.trial.treated_label} "
            f"at the best outlook and {gains[1]} at the worst, which is no test of whether the effect varies."
        )
    if not result.risks_differ:
        if result.observed_risks_differ and low.observed_risk and high.observed_risk:
            seen = (said.level(each.mean) for each in (low.observed_risk, high.observed_risk))
            return (
                f"The model does not tell these risk groups apart: it estimates risks of {risks[0]} and "
                f"{risks[1]}, where {' and '.join(seen)} were observed."
            )
        return (
            f"The groups' estimated risks, {risks[0]} to {risks[1]}, are too alike to show how the gain goes "
            "with risk."
        )
    differs = "differs with risk" if result.gains_differ else "is not clearly different at low and high risk"
    return (
        f"The estimated absolute gain {differs}: {gains[0]} {said.outcome()} at a {risk} of {risks[0]}, and "
        f"{gains[1]} at {risks[1]}."
    )


def _tables(
    view: View, split: dict[str, GainByRisk], names: dict[str, str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For reading, and unrounded."""
    trial, said = view.trial, words(view.trial, view.horizon)
    relative = scales.measure_name(trial, relative_measure(view.fit, view.horizon))
    gain, ratio, rows, unrounded = scales.gain_heading(trial), f"Observed {said.ratio_name}", [], []
    for outer, result in split.items():
        for label, group in result.groups.items():
            lead = ({"Group": subgroup_label(trial, view.by, outer)} if view.by else {}) | {
                "Risk group": names[label]
            }
            patients, seen = sum(group.counts.patients), group.observed_risk
            row = lead | {
                "Patients": f"{patients:,}",
                f"Observed {said.risk_name}": said.level(seen.mean) if seen else observed.NOT_FOLLOWED,
                f"Estimated {said.risk_name}": said.level(group.risk.mean),
                f"{gain}: observed": observed.cell(group.observed_gain, said.signed),
                f"{gain}: estimated": said.gain(group.gain),
            }
            columns: dict[str, Interval | None] = {"Baseline risk": group.risk, "Gain": group.gain}
            columns |= {relative: group.relative, "Observed risk": seen, "Observed gain": group.observed_gain}
            if said.ratio_name:
                row[ratio], columns[ratio] = (
                    observed.ratio_cell(group.counts.relative),
                    group.counts.relative,
                )
            rows.append(row)
            parts = (interval_columns(name, values) for name, values in columns.items())
            unrounded.append(
                {**lead, "Patients": patients} | {k: v for part in parts for k, v in part.items()}
            )
    return pd.DataFrame(rows), pd.DataFrame(unrounded)


def _chart(view: View, split: dict[str, GainByRisk], names: dict[str, str]) -> go.Figure:
    """Observed beside estimated; or, split by a column, each of its groups' estimates."""
    gain = absolute_measure(view.trial, view.horizon)
    series: dict[str, tuple[dict[str, Interval], int | None]] = {}
    for index, (name, result) in enumerate(split.items()):
        groups = {names[label]: group for label, group in result.groups.items()}
        if len(split) == 1:
            seen = {
                at: theme.plotted(gain, own.observed_gain) for at, own in groups.items() if own.observed_gain
            }
            series["Observed"] = (seen, None)
        estimates = {at: theme.plotted(gain, own.gain) for at, own in groups.items()}
        series["Estimated" if len(split) == 1 else f"{name}: estimated"] = (estimates, index)
    chart = gains_by_group(list(names.values()), series)
    theme.effect_axis(chart, view.trial, gain)
    return chart
