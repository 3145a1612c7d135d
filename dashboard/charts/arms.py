"""Each arm's observed outcome where there is no time: a share or a mean, with its interval."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.wording import escape, numbers
from dashboard.wording.outcomes import words
from engine.analysis.intervals import Interval
from engine.data.trial import Trial

ROW = 72  # pixels
MIDDLE = (0.1, 0.9)  # of an arm's measurements, which its bar spans


def arms_chart(against_control: Sequence[Trial], levels: Sequence[Interval]) -> go.Figure:
    """A row for the control and then each other arm, from its comparison with the control.

    A share's bar starts at zero. A mean's covers the middle 8 in 10 of the arm's patients.
    """
    first, said = against_control[0], words(against_control[0])
    members = [(first, ~first.arm), *((trial, trial.arm) for trial in against_control)]
    chart = theme.figure(said.title + (" (%)" if said.has_events else ""), height=90 + ROW * len(members))
    ticks = []
    for row, (arm, (trial, own), level) in enumerate(
        zip(theme.all_arms(against_control), members, levels, strict=True)
    ):
        assert trial.outcome is not None
        value = Interval(*(said.factor * np.array([part]) for part in level))
        start, end = (0, value.mean[0]) if said.has_events else np.quantile(trial.outcome[own], MIDDLE)
        bar = {"marker_color": theme.translucent(arm.colour, 0.25), "width": 0.7, "hoverinfo": "skip"}
        chart.add_bar(x=[end - start], base=[start], y=[row], orientation="h", **bar)
        chart.add_scatter(
            x=value.mean,
            y=[row],
            error_x=theme.error_bars(value, arm.colour),
            mode="markers+text",
            marker={"color": arm.colour, "size": 10, "symbol": "square"},
            text=[said.level(level.mean)],
            textposition="top center",
            hovertext=[f"{escape.plotly(arm.label)}: {numbers.interval(level, said.level)}"],
            hoverinfo="text",
        )
        ticks.append(f"{theme.label(arm.label, 26, lines=1)}<br>{numbers.count(int(own.sum()), 'patient')}")
    rows = {"tickvals": list(range(len(ticks))), "ticktext": ticks, "range": [len(ticks) - 0.5, -0.5]}
    return chart.update_layout(
        showlegend=False,
        barmode="overlay",
        yaxis=rows | {"showgrid": False},
        margin={"t": 10, "l": theme.room_for(ticks)},
    )
