"""One patient's curves on both arms, 100 icons, and their place in the trial."""

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.wording import numbers
from dashboard.wording import patient as wording
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, follow_up_limit
from engine.analysis.patient import Standing
from engine.data.trial import Trial

HEIGHT = 310


def curves(trial: Trial, horizon: float, times: np.ndarray, *arms: Interval) -> go.Figure:
    """The chance of the good outcome, in years where the trial is long enough for that."""
    year = numbers.UNITS_A_YEAR.get(trial.time_unit, np.inf)
    size, unit = (year, "years") if follow_up_limit(trial) >= 2 * year else (1, numbers.time_unit(trial))
    chart = theme.survival_figure(trial, HEIGHT)
    for arm, values in zip(theme.arms(trial), arms, strict=True):
        theme.curve(chart, times / size, values, *arm)
    theme.reference_line(chart, horizon / size, "x", dash="dot")
    if horizon > (limit := follow_up_limit(trial)):
        theme.band(chart, np.array([limit, horizon]) / size, np.zeros(2), np.ones(2), theme.NEUTRAL)
        chart.add_annotation(text="Extrapolated", x=horizon / size, y=0.96, xanchor="right", showarrow=False)
    return chart.update_layout(
        xaxis={"title_text": f"Time ({theme.label(unit)})", "hoverformat": ",.3~r"},
        yaxis_title_text=theme.label(wording.states(trial)[0], 30),
        hovermode="x",
    )


def icons(trial: Trial, control: int, treated: int) -> go.Figure:
    """Ten rows of ten, from the counts of good outcomes on each arm. Shape repeats what colour says."""
    (good, bad), either = wording.states(trial), min(control, treated)
    worse, better = theme.arms(trial)[:: 1 if treated >= control else -1]
    kinds = (
        (either, f"{good} on {worse.label}", theme.NEUTRAL, "circle"),
        (abs(treated - control), f"More on {better.label}", better.colour, "diamond"),
        (100 - max(control, treated), bad, theme.NEUTRAL, "circle-open"),
    )
    chart, start = theme.figure(height=HEIGHT), 0
    for count, name, colour, symbol in kinds:
        if count:
            row, column = np.divmod(np.arange(start, start + count), 10)
            chart.add_scatter(
                x=column,
                y=9 - row,
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 14},
                name=theme.label(f"{count} {name[0].lower()}{name[1:]}", 38),
                showlegend=True,
                hoverinfo="name",
            )
        start += count
    hidden = {"visible": False, "range": [-0.6, 9.6], "fixedrange": True}
    return chart.update_layout(
        xaxis={**hidden, "constrain": "domain"},
        yaxis={**hidden, "scaleanchor": "x", "constrain": "domain"},
        legend={
            "orientation": "v",
            "x": 0.5,
            "xanchor": "center",
            "y": 0,
            "yanchor": "top",
            "itemclick": False,
        },
        margin={"l": 0, "r": 0, "t": 10, "b": 70},
    )


def standing(trial: Trial, measure: Measure, result: Standing) -> go.Figure:
    chart = theme.figure(y_title="Patients", height=260)
    centres = theme.plotted(measure, result.centres)
    chart.add_bar(
        x=centres, y=result.counts, name="Estimates for the trial's patients", marker_color=theme.NEUTRAL
    )
    own = theme.plotted(measure, Interval(*np.reshape(result.effect, (3, 1))))
    chart.add_scatter(
        x=own.mean,
        y=[1.12 * result.counts.max()],
        error_x=theme.error_bars(own, theme.HIGHLIGHT),
        mode="markers",
        marker={"color": theme.HIGHLIGHT, "size": 12, "symbol": "diamond"},
        name="This patient, with 95% interval",
        hoverinfo="x+name",
    )
    theme.effect_axis(chart, trial, measure, "x")
    return chart.update_layout(bargap=0.05)
