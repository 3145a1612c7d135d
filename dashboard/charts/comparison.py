"""Two fits of one trial on the same axes."""

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.wording import scales
from engine.analysis.comparison import FitAgreement
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure
from engine.data.trial import Trial


def profiles(trial: Trial, measure: Measure, fits: dict[str, tuple[np.ndarray, Interval]]) -> go.Figure:
    chart = theme.figure("Patients, ranked by each fit's estimate")
    for index, (name, (shares, effects)) in enumerate(fits.items()):
        theme.curve(chart, shares, theme.plotted(measure, effects), name, *theme.group_style(index))
    theme.effect_axis(chart, trial, measure)
    return chart.update_xaxes(tickformat=".0%", range=[0, 1])


def estimates(trial: Trial, measure: Measure, agreement: FitAgreement, names: tuple[str, str]) -> go.Figure:
    chart = theme.figure()
    x, y = theme.plotted(measure, agreement.first), theme.plotted(measure, agreement.second)
    ends = [min(x.min(), y.min()), max(x.max(), y.max())]
    theme.line(chart, ends, ends, "Equal estimates", theme.NEUTRAL, "dot", hoverinfo="skip")
    marker = {"color": theme.translucent(theme.EFFECT, 0.45), "size": 5}
    chart.add_scatter(x=x, y=y, mode="markers", marker=marker, name="A patient", hoverinfo="x+y")
    theme.effect_axis(chart, trial, measure, "x")
    theme.effect_axis(chart, trial, measure, "y")
    across, up = (f"{name}: {scales.measure_title(trial, measure)}" for name in names)
    return chart.update_layout(xaxis_title_text=theme.label(across, 60), yaxis_title_text=theme.label(up, 32))
