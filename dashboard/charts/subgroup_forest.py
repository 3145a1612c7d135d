"""The forest plot that journals print, with the model's estimate under each observed one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.wording import escape, numbers, observed, scales
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale
from engine.data.trial import Trial

ROW = 30  # pixels
LABEL = 26  # characters
SHIFT = 0.17  # of a row: observed above its middle, estimated below
WIDEST_RATIO = 20.0


class ForestRow(NamedTuple):
    label: str
    column: str  # rows of one column stand together
    observed: Interval | None
    estimated: Interval
    cells: Sequence[str]  # the text beside the plot


def axis_title(trial: Trial, measure: Measure) -> str:
    """The observed hazard ratio has no horizon."""
    is_cox = measure.scale == Scale.HAZARD_RATIO
    return "Hazard ratio over all follow-up" if is_cox else scales.measure_title(trial, measure)


def favours(trial: Trial, measure: Measure) -> tuple[str, str]:
    """The arm that the left of the axis favours, then the right."""
    arms = trial.control_label, trial.treated_label
    return arms if measure.direction(trial) > 0 else arms[::-1]


def subgroup_forest(
    trial: Trial, measure: Measure, rows: Sequence[ForestRow], columns: Sequence[tuple[str, int]]
) -> go.Figure:
    """`columns` gives each heading, in lines, and its width in pixels. The last row is everyone."""
    chart = theme.figure(height=140 + ROW * len(rows))
    for name, shift, colour, symbol in (
        ("Observed", -SHIFT, theme.OBSERVED, "square"),
        ("Estimated", SHIFT, theme.EFFECT, "diamond"),
    ):
        known = {at: values for at, row in enumerate(rows) if (values := getattr(row, name.lower()))}
        values = theme.plotted(measure, Interval(*np.reshape(list(known.values()), (-1, 3)).T))
        if measure.is_ratio:
            values = Interval(*np.clip(values, 1 / WIDEST_RATIO, WIDEST_RATIO))
        chart.add_scatter(
            x=values.mean,
            y=np.array(list(known)) + shift,
            error_x=theme.error_bars(values, colour),
            mode="markers",
            name=name,
            marker={"color": colour, "symbol": symbol, "size": 8},
            customdata=list(known),
            hovertext=[
                f"{escape.plotly(rows[at].label)}<br>{name}: {observed.effect_cell(measure, own)}"
                for at, own in known.items()
            ],
            hoverinfo="text",
            unselected={"marker": {"opacity": 1}},
        )
    theme.effect_axis(chart, trial, measure, "x")
    chart.update_xaxes(title_text=theme.label(axis_title(trial, measure), 36), title_standoff=26, tickangle=0)
    chart.update_xaxes(_reach(measure, rows))
    theme.reference_line(
        chart, float(theme.plotted(measure, (rows[-1].observed or rows[-1].estimated).mean)), "x", "dot"
    )
    ticks = [theme.label(row.label, LABEL, lines=2) for row in rows]
    chart.layout.annotations = [*_cells(rows, columns), *_favours(trial, measure)]
    chart.layout.shapes = [*chart.layout.shapes, *_rules(rows)]
    return chart.update_layout(
        yaxis={
            "tickvals": list(range(len(rows))),
            "ticktext": ticks,
            "tickfont": {"size": 12},
            "range": [len(rows) - 0.5, -0.5],
            "showgrid": False,
            "fixedrange": True,
        },
        margin={"l": theme.room_for(ticks), "t": 64, "r": 6 + sum(width for _, width in columns), "b": 76},
        legend={"x": 0.95, "xanchor": "right", "orientation": "v", "font": {"size": 12}},
    )


def _reach(measure: Measure, rows: Sequence[ForestRow]) -> dict[str, object]:
    """Every estimate is on the axis, but a tiny group's interval runs off it rather than squash the rest."""
    values = theme.plotted(measure, [each for row in rows for each in (row.observed, row.estimated) if each])
    mean, low, high = (
        np.log10(np.clip(values, 1 / WIDEST_RATIO, WIDEST_RATIO)) if measure.is_ratio else values
    ).T
    start, end = min(mean.min(), np.quantile(low, 0.15), 0), max(mean.max(), np.quantile(high, 0.85), 0)
    margin = 0.12 * (end - start) or 1
    axis: dict[str, object] = {"range": [start - margin, end + margin]}
    if measure.is_ratio:
        factor = 4.0 if end - start > 1.5 else 2.0
        near = [0.5, 0.7, 1, 1.4, 2] if end - start > 0.3 else [0.6, 0.8, 1, 1.2, 1.5]
        ticks = factor ** np.arange(-3, 4) if end - start > 0.5 else np.array(near)
        axis |= {"tickvals": ticks.tolist(), "ticktext": [numbers.number(tick, 2) for tick in ticks]}
    return axis


def _cells(rows: Sequence[ForestRow], columns: Sequence[tuple[str, int]]) -> list[dict[str, object]]:
    notes: list[dict[str, object]] = []
    right = 0
    for index, (heading, width) in enumerate(columns):
        right += width
        place = {
            "xref": "paper",
            "x": 1,
            "xshift": right - width / 2,
            "xanchor": "center",
            "showarrow": False,
        }
        lines = "<br>".join(theme.label(line, width // 6 + 1) for line in heading.split("\n"))
        notes.append(
            {
                "text": lines,
                "yref": "paper",
                "y": 1,
                "yanchor": "bottom",
                "font": {"size": 11, "weight": 700},
                **place,
            }
        )
        notes += [
            {"text": escape.plotly(row.cells[index]), "y": at, "font": {"size": 12}, **place}
            for at, row in enumerate(rows)
            if row.cells[index]
        ]
    return notes


def _favours(trial: Trial, measure: Measure) -> list[dict[str, object]]:
    left, right = (theme.label(f"Favours {arm}", 28, lines=1) for arm in favours(trial, measure))
    at = 0  # no effect: a log axis places annotations by their logarithm
    place = {
        "x": at,
        "yref": "paper",
        "y": 0,
        "yanchor": "top",
        "yshift": -20,
        "showarrow": False,
        "font": {"size": 12},
    }
    return [
        {"text": f"← {left}", "xanchor": "right", "xshift": -4, **place},
        {"text": f"{right} →", "xanchor": "left", "xshift": 4, **place},
    ]


def _rules(rows: Sequence[ForestRow]) -> list[dict[str, object]]:
    """A faint rule above each column's first row."""
    starts = [at for at, row in enumerate(rows) if not at or row.column != rows[at - 1].column]
    rule = {"type": "line", "xref": "paper", "x0": -5, "x1": 10, "line": {"color": theme.GRID, "width": 1}}
    return [{**rule, "y0": at - 0.5, "y1": at - 0.5} for at in starts]
