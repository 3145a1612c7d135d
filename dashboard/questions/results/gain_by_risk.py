"""Absolute gain against baseline risk."""

import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.checks.concerns import horizon_warnings
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.results.differing_effects import SCALE_MATTERS
from dashboard.questions.view import View
from dashboard.wording import numbers, scales
from engine.analysis.absolute import RiskBands, gain_by_risk
from engine.analysis.measures import Measure, Scale, relative_measure
from engine.data.trial import Trial

SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "x")


def risk_and_gain(view: View) -> Finding:
    fit, measure, by = view.fit, view.measure, view.by
    gain, ratio = measure.on(Scale.SURVIVAL_GAIN), relative_measure(fit, measure.horizon)
    groups, (whole,) = (
        gain_by_risk(fit, measure.horizon, by),
        gain_by_risk(fit, measure.horizon, None).values(),
    )
    rows, unrounded = [], []
    for label, bands in groups.items():
        group = {"Group": label} if by else {}
        for index, patients in enumerate(bands.patients):
            risk, own_gain, own_ratio = (
                part.at(index) for part in (bands.risk, bands.gain, bands.time_ratio)
            )
            rows.append(
                group
                | {
                    "Baseline risk": numbers.interval(risk, numbers.percent),
                    "Patients": f"{patients:,}",
                    "Gain (percentage points)": numbers.effect_interval(gain, own_gain),
                    scales.measure_name(fit.trial, ratio): numbers.effect_interval(ratio, own_ratio),
                }
            )
            unrounded.append(
                {**group, "Patients": patients}
                | interval_columns("Baseline risk", risk)
                | interval_columns("Gain", own_gain)
                | interval_columns(scales.measure_name(fit.trial, ratio), own_ratio)
            )
    return Finding(
        "gain_by_risk",
        "Gain and baseline risk",
        _headline(whole),
        detail=(
            "Patients are sorted by their estimated risk and cut into up to five equal bands. Each point is "
            "a band's average gain, with its 95% interval.",
            SCALE_MATTERS,
        ),
        figure=_chart(fit.trial, gain, groups),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
        warnings=horizon_warnings(fit, measure.horizon),
    )


def _headline(bands: RiskBands) -> str:
    if len(bands.patients) == 1:
        return "The model cannot sort these patients by baseline risk."
    lowest, highest = (numbers.fixed(100 * gain, 1, signed=True) for gain in bands.gain.mean[[0, -1]])
    figures = f"{lowest} percentage points at the lowest risk and {highest} at the highest"
    if bands.highest_less_lowest.low > 0 or bands.highest_less_lowest.high < 0:
        return f"The absolute gain changes with baseline risk: {figures}."
    return f"The absolute gain is not clearly different at low and high risk: {figures}."


def _chart(trial: Trial, measure: Measure, groups: dict[str, RiskBands]) -> go.Figure:
    when = numbers.horizon(trial, measure.horizon)
    chart = theme.figure(f"Risk of {scales.bad_outcome(trial)} by {when} on {trial.control_label}")
    for index, (name, bands) in enumerate(groups.items()):
        colour, dash = theme.group_style(index)
        gain = theme.plotted(measure, bands.gain)
        chart.add_scatter(
            x=bands.risk.mean,
            y=gain.mean,
            mode="lines+markers",
            name=theme.label(name),
            showlegend=len(groups) > 1,
            line={"color": colour, "dash": dash, "width": 1.5},
            marker={"color": colour, "size": 9, "symbol": SYMBOLS[index % len(SYMBOLS)]},
            error_y=theme.error_bars(gain, colour),
        )
    theme.effect_axis(chart, trial, measure)
    return chart.update_xaxes(tickformat=".1~%")
