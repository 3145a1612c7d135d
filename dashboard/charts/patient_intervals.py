"""Every patient's effect with its interval, in order of benefit."""

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.wording import escape, numbers
from engine.analysis.intervals import Interval, evenly_spaced
from engine.analysis.measures import Measure
from engine.data.trial import Trial

MOST_MARKS = 1100  # about one for each pixel of the chart's width
SAMPLED_MARKS = 300  # of a larger trial, whose outline shows the rest; more are slow to draw
OUTLINE_STEPS = 200
ORDER = "from least estimated benefit to most"


def intervals(
    trial: Trial, measure: Measure, effects: Interval, groups: dict[str, np.ndarray], first: int = 1
) -> go.Figure:
    """A mark for each patient in `groups`, side by side, whose custom data is the patient's index.

    Where there are more than fit, evenly spaced patients are marked, inside the outline of them all.
    """
    chart = theme.figure(f"Patients, {ORDER}" + (" within each group" if len(groups) > 1 else ""))
    total = sum(map(len, groups.values()))
    marks = total if total <= MOST_MARKS else SAMPLED_MARKS
    for index, (name, patients) in enumerate(groups.items()):
        if not len(patients):
            continue
        colour, places = theme.group_style(index)[0], first + np.arange(len(patients))
        marked = evenly_spaced(len(patients), max(2, marks * len(patients) // total))
        if len(marked) < len(patients):
            _outline(chart, places, theme.plotted(measure, effects.at(patients)), colour)
        chosen = patients[marked]
        values = theme.plotted(measure, effects.at(chosen))
        _bars(chart, places[marked], values, colour, total, name)
        chart.add_scatter(
            x=places[marked],
            y=values.mean,
            mode="markers",
            name=theme.label(name),
            showlegend=len(groups) > 1,
            marker={"color": colour, "size": 7 if total < 200 else 4},
            legendgroup=name,
            customdata=chosen.tolist(),
            hovertext=[
                f"Patient {escape.plotly(trial.ids[i])}: {numbers.effect_interval(measure, effects.at(i))}"
                for i in chosen
            ],
            hoverinfo="text",
        )
        if len(groups) > 1 and index:
            theme.reference_line(chart, first - 0.5, "x", dash="dot")
        first += len(patients)
    theme.effect_axis(chart, trial, measure)
    margin = 0.5 + total / 200
    x_axis = {"showgrid": False, "tickformat": ",d", "range": [first - total - margin, first - 1 + margin]}
    # Hovering by x lets a click anywhere along an interval choose its patient.
    return chart.update_layout(hovermode="x", legend_itemsizing="constant", xaxis=x_axis)


def _bars(
    chart: go.Figure, places: np.ndarray, values: Interval, colour: str, total: int, group: str
) -> None:
    """One broken line, which a browser draws much faster than a thousand error bars."""
    ends = np.column_stack([values.low, values.high, np.full(len(places), np.nan)]).ravel()
    line = {"color": theme.translucent(colour, 0.6 if total < 200 else 0.3), "width": 2 if total < 200 else 1}
    options = {"mode": "lines", "hoverinfo": "skip", "showlegend": False, "legendgroup": group}
    chart.add_scatter(x=np.repeat(places, 3), y=ends, line=line, **options)


def _outline(chart: go.Figure, places: np.ndarray, values: Interval, colour: str) -> None:
    starts = evenly_spaced(len(places) - 1, OUTLINE_STEPS)
    low, high = np.minimum.reduceat(values.low, starts), np.maximum.reduceat(values.high, starts)
    corners = np.repeat(np.r_[places[starts], places[-1]], 2)[1:-1]
    theme.band(
        chart, corners, np.repeat(low, 2), np.repeat(high, 2), fillcolor=theme.translucent(colour, 0.1)
    )


def pooled_intervals(
    trial: Trial, measure: Measure, groups: dict[str, tuple[np.ndarray, Interval]]
) -> go.Figure:
    """The same picture from runs of patients, with no mark for any one of them."""
    chart = theme.figure(f"Patients, {ORDER}")
    for index, (name, (places, values)) in enumerate(groups.items()):
        if len(places) == 1:
            places, values = np.array([0.0, 1.0]), values.at([0, 0])
        name = name if len(groups) > 1 else "Estimate, with its 95% interval"
        theme.curve(chart, places, theme.plotted(measure, values), name, *theme.group_style(index))
    theme.effect_axis(chart, trial, measure)
    return chart.update_layout(showlegend=True, xaxis={"tickformat": ".0%", "range": [0, 1]})
