"""How effects are spread over patients, and how they go with baseline risk."""

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.wording import numbers, scales
from engine.analysis.absolute import RiskBands
from engine.analysis.distribution import Distribution
from engine.analysis.heterogeneity import EvidenceShares
from engine.analysis.measures import Measure
from engine.data.trial import Trial

STANDINGS = (
    "Less benefit: strong evidence",
    "Less benefit: mild evidence",
    "Not told apart from average",
    "More benefit: mild evidence",
    "More benefit: strong evidence",
)
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "x")
PATTERNS = ("", "/", ".", "\\", "x", "-")


def density(trial: Trial, measure: Measure, groups: dict[str, Distribution]) -> go.Figure:
    """The smoothed density, scaled to the bars of the histogram of estimates beneath it."""
    chart = theme.figure(y_title="Share of patients, per bar")
    alone = len(groups) == 1
    for index, (name, group) in enumerate(groups.items()):
        colour, dash = theme.group_style(index)
        corners = np.repeat(theme.plotted(measure, measure.shown(group.bar_edges)), 2)
        heights = np.r_[0, np.repeat(group.bar_shares, 2), 0]
        fill = theme.translucent(theme.NEUTRAL, 0.4) if alone else theme.translucent(colour, 0.22)
        theme.band(
            chart,
            corners,
            np.zeros(len(corners)),
            heights,
            fillcolor=fill,
            name="Patients' estimates",
            showlegend=alone,
            legendgroup=name,
        )
        name = "Their true effects, smoothed" if alone else name
        effects = theme.plotted(measure, measure.shown(group.grid))
        theme.line(chart, effects, group.density_per_bar, name, colour, dash)
    theme.effect_axis(chart, trial, measure, "x")
    return chart.update_yaxes(tickformat=".0%", rangemode="tozero")


def cumulative(trial: Trial, measure: Measure, groups: dict[str, Distribution]) -> go.Figure:
    chart = theme.figure(y_title="Patients at or below this effect")
    for index, (name, group) in enumerate(groups.items()):
        effects = theme.plotted(measure, measure.shown(group.grid))
        theme.curve(
            chart, effects, group.cumulative, name if len(groups) > 1 else "", *theme.group_style(index)
        )
    theme.effect_axis(chart, trial, measure, "x")
    return chart.update_yaxes(tickformat=".0%", range=[0, 1.02])


def standings(groups: dict[str, EvidenceShares]) -> go.Figure:
    chart = theme.figure("Benefit compared with the trial's average", "Share of patients", height=300)
    for index, (name, group) in enumerate(groups.items()):
        chart.add_bar(
            x=[theme.label(standing, 16) for standing in STANDINGS],
            y=group.standing,
            name=theme.label(name),
            showlegend=len(groups) > 1,
            marker={"color": theme.group_style(index)[0], "pattern_shape": PATTERNS[index % len(PATTERNS)]},
            text=[numbers.percent(share, 1) for share in group.standing],
            textposition="outside",
            cliponaxis=False,
        )
    return chart.update_yaxes(tickformat=".0%", range=[0, 1.1])


def gain_by_risk(trial: Trial, measure: Measure, groups: dict[str, RiskBands]) -> go.Figure:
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
