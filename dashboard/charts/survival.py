"""Survival curves: Kaplan-Meier, and the model's beside it."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from engine.analysis.intervals import Interval, evenly_spaced
from engine.analysis.kaplan_meier import KaplanMeier, by_arm
from engine.data.trial import Trial

MOST_STEPS = 400
RISK_ROW = 20  # pixels
RISK_LABEL = 26  # characters


def _step_times(curve: KaplanMeier, end: float) -> np.ndarray:
    times = curve.times[curve.times < end]
    return np.r_[times[evenly_spaced(len(times), MOST_STEPS)], end]


def _round_times(end: float) -> np.ndarray:
    power = 10.0 ** np.floor(np.log10(end / 7))
    step = next(digit * power for digit in (1, 2, 5, 10) if end <= 7 * digit * power)
    return step * np.arange(end // step + 1)


def kaplan_meier(trial: Trial) -> go.Figure:
    """Both arms with 95% confidence bands, over the numbers at risk."""
    chart = theme.survival_figure(trial, height=400)
    end = float(trial.time.max())
    ticks, longest = _round_times(end), max(len(arm.label) for arm in theme.arms(trial))
    below = {"yref": "paper", "y": 0, "yanchor": "top", "showarrow": False}
    beside = {"xref": "paper", "x": 0, "xanchor": "right", "xshift": -8, **below}
    chart.add_annotation(text="<b>At risk</b>", yshift=-44, **beside)
    for row, (arm, curve) in enumerate(zip(theme.arms(trial), by_arm(trial), strict=True), start=1):
        times = _step_times(curve, curve.follow_up[-1])
        survival = curve.interval(times)
        low, high = (np.repeat(edge, 2)[:-1] for edge in survival[1:])
        theme.band(chart, np.repeat(times, 2)[1:], low, high, arm.colour, legendgroup=arm.label)
        theme.line(chart, times, survival.mean, *arm, line_shape="hv")
        style = {"yshift": -44 - RISK_ROW * row, "font": {"color": arm.colour}}
        chart.add_annotation(text=theme.label(arm.label, RISK_LABEL, lines=1), **style, **beside)
        for time, at_risk in zip(ticks, curve.at_risk(ticks), strict=True):
            chart.add_annotation(text=f"{at_risk:,}", x=time, **style, **below)
    return chart.update_layout(
        margin={"l": max(130, 30 + 6 * min(longest, RISK_LABEL)), "b": 50 + 3 * RISK_ROW},
        xaxis={"tickvals": ticks.tolist(), "tickformat": ",~r", "range": [-0.03 * end, 1.02 * end]},
    )


def model_against_kaplan_meier(
    trial: Trial, times: np.ndarray, averages: Sequence[Interval], patients: Sequence[np.ndarray]
) -> go.Figure:
    """Each arm's average curve and Kaplan-Meier steps, over any (patients, times) curves given for it."""
    chart = theme.survival_figure(trial, height=380)
    for arm, curves in zip(theme.arms(trial), patients, strict=False):
        for curve in curves:
            faint = {"line_width": 1, "opacity": 0.3, "hoverinfo": "skip"}
            theme.line(chart, times, curve, "", arm.colour, arm.dash, **faint)
    for arm, average, observed in zip(theme.arms(trial), averages, by_arm(trial), strict=True):
        theme.curve(chart, times, average, f"{arm.label}: model", arm.colour, arm.dash)
        steps = _step_times(observed, observed.follow_up[-1])
        name = f"{arm.label}: Kaplan-Meier"
        theme.line(chart, steps, observed.at(steps), name, arm.colour, line_shape="hv", line_width=1.3)
    return chart
