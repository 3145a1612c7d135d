"""Gains with their intervals, side by side in each group of patients."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from engine.analysis.intervals import Interval

SYMBOLS = ("diamond", "circle", "triangle-up", "triangle-down", "x", "cross")


def gains_by_group(
    labels: list[str], series: Mapping[str, tuple[Mapping[str, Interval], int | None]], y_title: str = ""
) -> go.Figure:
    """Each series has its gains by label, as plotted, and the number of its style: None for the observed."""
    chart = theme.figure(y_title=y_title)
    for index, (name, (gains, style)) in enumerate(series.items()):
        colour, symbol = theme.OBSERVED, "square"
        if style is not None:
            colour, symbol = theme.group_style(style)[0], SYMBOLS[style % len(SYMBOLS)]
        values = Interval(*np.reshape(list(gains.values()), (-1, 3)).T)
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
    return theme.name_places(chart, labels).update_layout(showlegend=True, yaxis_hoverformat=",.3~r")
