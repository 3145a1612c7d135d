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
MOST_MARKS = 75  # of censoring, on one curve; more run together, and are slow to draw
RISK_ROW = 20  # pixels
RISK_LABEL = 26  # characters


class ModelCurves(NamedTuple):
    """Control, then treated."""

    times: np.ndarray
    averages: Sequence[Interval]
    patients: Sequence[np.ndarray] = ()  # (patients, times), drawn faintly


class _Observed(NamedTuple):
    arm: theme.Arm
    trial: Trial
    patients: np.ndarray  # a mask


def survival_chart(
    trial: Trial, horizon: float, patients: np.ndarray | None = None, model: ModelCurves | None = None
) -> go.Figure:
    """For all patients or a mask's, with time in the horizon's unit. The bands are the model's, if given."""
    _, size = numbers.horizon_unit(trial, horizon)
    chart = theme.survival_figure(trial, height=420 if model else 400)
    patients = np.ones(len(trial), bool) if patients is None else patients
    end = float(trial.time[patients].max())
    if model is not None:
        _add_model(chart, trial, model, end, size)
    members = [patients & (trial.arm == treated) for treated in (False, True)]
    arms = [_Observed(arm, trial, own) for arm, own in zip(theme.arms(trial), members, strict=True)]
    return _add_observed(chart, arms, horizon, has_model=model is not None, banded=model is None)


def all_arms_chart(against_control: Sequence[Trial], horizon: float) -> go.Figure:
    """Every arm's observed curve, from each one's comparison with the control. Bands would hide them."""
    first = against_control[0]
    members = [(first, ~first.arm), *((trial, trial.arm) for trial in against_control)]
    arms = [_Observed(arm, *own) for arm, own in zip(theme.all_arms(against_control), members, strict=True)]
    chart = theme.survival_figure(first, height=340 + RISK_ROW * len(arms))
    return _add_observed(chart, arms, horizon, has_model=False, banded=False)


def _add_observed(
    chart: go.Figure, arms: Sequence[_Observed], horizon: float, has_model: bool, banded: bool
) -> go.Figure:
    unit, size = numbers.horizon_unit(arms[0].trial, horizon)
    end = max(float(trial.time[own].max(initial=0)) for _, trial, own in arms)
    for arm, trial, own in arms:
        if not own.any():
            continue
        curve = observed_curve(trial, own)
        steps, name = _step_times(curve), f"{arm.label}: observed" if has_model else arm.label
        height = theme.heights(trial, curve.interval(steps))
        if banded:
            low, high = (np.repeat(edge, 2)[:-1] for edge in height[1:])
            theme.band(chart, np.repeat(steps / size, 2)[1:], low, high, arm.colour, legendgroup=name)
        dash, width = ("solid", 1.3) if has_model else (arm.dash, 2.5)
        theme.line(
            chart, steps / size, height.mean, name, arm.colour, dash, line_shape="hv", line_width=width
        )
        censored = censoring_times(trial, own)
        censored = censored[evenly_spaced(len(censored), MOST_MARKS)]
        mark = {"symbol": "line-ns-open", "size": 7, "color": arm.colour, "line_width": 1}
        unlisted = {"legendgroup": name, "showlegend": False, "hoverinfo": "skip"}
        at = theme.heights(trial, curve.at(censored))
        chart.add_scatter(x=censored / size, y=at, mode="markers", marker=mark, name="Censored", **unlisted)
    _add_numbers_at_risk(chart, arms, _round_times(end / size, unit), size)
    axis = {
        "title_text": theme.label(numbers.with_time_unit("Time", unit), 80),
        "range": [-0.03 * end / size, 1.02 * end / size],
    }
    return chart.update_xaxes(**axis)


def _add_model(chart: go.Figure, trial: Trial, model: ModelCurves, end: float, size: float) -> None:
    shown = slice(int(np.searchsorted(model.times, end)) + 1)
    times = model.times[shown] / size
    for arm, own in zip(theme.arms(trial), model.patients, strict=False):
        # One broken line draws faster than a dozen.
        broken = np.c_[theme.heights(trial, own[:, shown]), np.full(len(own), np.nan)]
        faint = {"line_width": 0.7, "opacity": 0.22, "hoverinfo": "skip"}
        theme.line(
            chart, np.tile(np.r_[times, np.nan], len(own)), broken.ravel(), "", arm.colour, "solid", **faint
        )
    for arm, average in zip(theme.arms(trial), model.averages, strict=True):
        height = theme.heights(trial, average.at(shown))
        theme.curve(chart, times, height, f"{arm.label}: estimated", arm.colour, arm.dash)


def _add_numbers_at_risk(chart: go.Figure, arms: Sequence[_Observed], ticks: np.ndarray, size: float) -> None:
    below = {"yref": "paper", "y": 0, "yanchor": "top", "showarrow": False}
    beside = {"xref": "paper", "x": 0, "xanchor": "right", "xshift": -8, **below}
    notes = [{"text": "<b>At risk</b>", "yshift": -44, **beside}]
    for row, (arm, trial, own) in enumerate(arms, start=1):
        style = {"yshift": -44 - RISK_ROW * row, "font": {"color": arm.colour}}
        notes.append({"text": theme.label(arm.label, RISK_LABEL, lines=1), **style, **beside})
        counts = observed_curve(trial, own).at_risk(numbers.from_unit(trial, ticks, size))
        notes += [{"text": f"{n:,}", "x": at, **style, **below} for at, n in zip(ticks, counts, strict=True)]
    longest = max(len(arm.label) for arm, *_ in arms)
    chart.layout.annotations = notes
    chart.update_layout(
        margin={"l": max(130, 30 + 6 * min(longest, RISK_LABEL)), "b": 50 + (1 + len(arms)) * RISK_ROW},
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
