"""Observed survival curves, with censoring marks and numbers at risk, under any of the model's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.wording import numbers
from engine.analysis.intervals import Interval, evenly_spaced
from engine.analysis.kaplan_meier import KaplanMeier
from engine.analysis.observed.trial_result import censoring_times, observed_curve
from engine.data.trial import Trial

MOST_STEPS = 400
MOST_MARKS = 150  # of censoring, on one curve
RISK_ROW = 20  # pixels
RISK_LABEL = 26  # characters


class ModelCurves(NamedTuple):
    """Control, then treated."""

    times: np.ndarray
    averages: Sequence[Interval]
    patients: Sequence[np.ndarray] = ()  # (patients, times), drawn faintly


def survival_chart(
    trial: Trial, horizon: float, patients: np.ndarray | None = None, model: ModelCurves | None = None
) -> go.Figure:
    """For all patients or a mask's, with time in the horizon's unit. The bands are the model's, if given."""
    unit, size = numbers.horizon_unit(trial, horizon)
    chart = theme.survival_figure(trial, height=420 if model else 400)
    patients = np.ones(len(trial), bool) if patients is None else patients
    end = float(trial.time[patients].max())
    if model is not None:
        _add_model(chart, trial, model, end, size)
    members = [patients & (trial.arm == treated) for treated in (False, True)]
    curves = [observed_curve(trial, own) for own in members]
    for arm, own, curve in zip(theme.arms(trial), members, curves, strict=True):
        if not own.any():
            continue
        steps = _step_times(curve)
        survival, name = curve.interval(steps), arm.label if model is None else f"{arm.label}: observed"
        if model is None:
            low, high = (np.repeat(edge, 2)[:-1] for edge in survival[1:])
            theme.band(chart, np.repeat(steps / size, 2)[1:], low, high, arm.colour, legendgroup=name)
        dash, width = (arm.dash, 2.5) if model is None else ("solid", 1.8)
        theme.line(
            chart, steps / size, survival.mean, name, arm.colour, dash, line_shape="hv", line_width=width
        )
        censored = censoring_times(trial, own)
        censored = censored[evenly_spaced(len(censored), MOST_MARKS)]
        mark = {"symbol": "line-ns-open", "size": 7, "color": arm.colour, "line_width": 1}
        unlisted = {"legendgroup": name, "showlegend": False, "hoverinfo": "skip"}
        chart.add_scatter(
            x=censored / size, y=curve.at(censored), mode="markers", marker=mark, name="Censored", **unlisted
        )
    _add_numbers_at_risk(chart, trial, curves, _round_times(end / size, unit), size)
    axis = {"title_text": theme.label(f"Time ({unit})", 80), "range": [-0.03 * end / size, 1.02 * end / size]}
    return chart.update_xaxes(**axis)


def _add_model(chart: go.Figure, trial: Trial, model: ModelCurves, end: float, size: float) -> None:
    shown = slice(int(np.searchsorted(model.times, end)) + 1)
    times = model.times[shown] / size
    for arm, own in zip(theme.arms(trial), model.patients, strict=False):
        for curve in own:
            faint = {"line_width": 0.7, "opacity": 0.22, "hoverinfo": "skip"}
            theme.line(chart, times, curve[shown], "", arm.colour, "solid", **faint)
    for arm, average in zip(theme.arms(trial), model.averages, strict=True):
        theme.curve(chart, times, average.at(shown), f"{arm.label}: estimated", arm.colour, arm.dash)


def _add_numbers_at_risk(
    chart: go.Figure, trial: Trial, curves: Sequence[KaplanMeier], ticks: np.ndarray, size: float
) -> None:
    below = {"yref": "paper", "y": 0, "yanchor": "top", "showarrow": False}
    beside = {"xref": "paper", "x": 0, "xanchor": "right", "xshift": -8, **below}
    notes = [{"text": "<b>At risk</b>", "yshift": -44, **beside}]
    for row, (arm, curve) in enumerate(zip(theme.arms(trial), curves, strict=True), start=1):
        style = {"yshift": -44 - RISK_ROW * row, "font": {"color": arm.colour}}
        notes.append({"text": theme.label(arm.label, RISK_LABEL, lines=1), **style, **beside})
        counts = curve.at_risk(numbers.from_unit(trial, ticks, size))
        notes += [{"text": f"{n:,}", "x": at, **style, **below} for at, n in zip(ticks, counts, strict=True)]
    longest = max(len(arm.label) for arm in theme.arms(trial))
    chart.update_layout(
        annotations=notes,
        margin={"l": max(130, 30 + 6 * min(longest, RISK_LABEL)), "b": 50 + 3 * RISK_ROW},
        xaxis={"tickvals": ticks.tolist(), "tickformat": ",~r"},
    )


def _step_times(curve: KaplanMeier) -> np.ndarray:
    times = curve.times[curve.times < curve.follow_up[-1]]
    return np.r_[times[evenly_spaced(len(times), MOST_STEPS)], curve.follow_up[-1]]


def _round_times(end: float, unit: str) -> np.ndarray:
    power = 10.0 ** np.floor(np.log10(end / 7))
    steps = [1, 2, 3, 6, 12, 24] if unit == "months" and 7 <= end <= 168 else power * np.array([1, 2, 5, 10])
    step = next(step for step in steps if end <= 7 * step)
    return step * np.arange(end // step + 1)
