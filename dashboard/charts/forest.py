"""Forest plots: a labelled estimate and interval on each row."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.wording import escape, numbers
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure
from engine.data.trial import Trial

LINE = 15  # pixels


def forest(
    trial: Trial,
    measure: Measure,
    labels: Sequence[str],
    effects: Sequence[Interval],
    *,
    title: str = "",
    average: float | None = None,
    faint: Sequence[bool] = (),
) -> go.Figure:
    """`effects` are as a reader sees them. `faint` rows are grey and hollow; `average` is a dotted line."""
    ticks = [theme.label(label, 50, lines=3) for label in labels]
    row_height = 12 + LINE * (1 + max(tick.count("<br>") for tick in ticks))
    chart = theme.figure(height=max(190, 90 + row_height * len(labels)))
    values = theme.plotted(measure, Interval(*np.transpose(effects)))
    hollow = np.array(faint or [False] * len(labels))
    for chosen, colour, symbol in ((~hollow, theme.EFFECT, "circle"), (hollow, theme.NEUTRAL, "circle-open")):
        if rows := np.flatnonzero(chosen).tolist():
            chart.add_scatter(
                x=values.mean[rows],
                y=rows,
                error_x=theme.error_bars(values.at(rows), colour),
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 10},
                hovertext=[
                    f"{escape.plotly(labels[row])}<br>{numbers.effect_interval(measure, effects[row])}"
                    for row in rows
                ],
                hoverinfo="text",
                showlegend=False,
            )
    theme.effect_axis(chart, trial, measure, "x")
    if title:
        chart.update_layout(xaxis_title_text=theme.label(title, 80))
    if average is not None:
        theme.reference_line(chart, float(theme.plotted(measure, average)), "x", dash="dot")
    rows_axis = {"tickvals": list(range(len(ticks))), "ticktext": ticks, "range": [len(ticks) - 0.5, -0.5]}
    return chart.update_layout(yaxis=rows_axis, margin={"t": 10, "l": theme.room_for(ticks)})
