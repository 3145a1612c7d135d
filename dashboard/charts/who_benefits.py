"""Partial dependence as a curve or a heat map, and the posterior of a difference."""

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.charts.forest import forest
from dashboard.wording import covariates, numbers, scales
from engine.analysis.dependence import Dependence
from engine.analysis.measures import Measure
from engine.analysis.subgroups import FEWEST_SHOWN, Contrast
from engine.data.trial import Trial

_NO_EFFECT = "#F1F2F4"


def _axis_labels(trial: Trial, column: int, grid: np.ndarray) -> list[str]:
    """With as many digits as it takes to tell the points apart."""
    covariate = trial.covariates[column]
    tries = ([covariates.value(covariate, point, digits) for point in grid] for digits in range(3, 18))
    return next(labels for labels in tries if len(set(labels)) == len(labels))


def _patients(count: int) -> str:
    return numbers.count(count, "patient") if count >= FEWEST_SHOWN else f"under {FEWEST_SHOWN} patients"


def dependence_levels(trial: Trial, measure: Measure, result: Dependence, average: float) -> go.Figure:
    levels = _axis_labels(trial, result.columns[0], result.grids[0])
    labels = [f"{level} ({_patients(n)})" for level, n in zip(levels, result.patients, strict=True)]
    return forest(trial, measure, labels, [result.effect.at(i) for i in range(len(labels))], average=average)


def dependence_curve(trial: Trial, measure: Measure, result: Dependence, rug: np.ndarray) -> go.Figure:
    chart = theme.figure(covariates.some(trial, list(result.columns)))
    theme.curve(chart, result.grids[0], theme.plotted(measure, result.effect))
    theme.effect_axis(chart, trial, measure)
    style = {"type": "line", "yref": "paper", "y0": 0, "line": {"color": theme.NEUTRAL, "width": 1.5}}
    marks = zip(*np.unique(rug, return_counts=True), strict=True)
    ticks = [{"x0": mark, "x1": mark, "y1": 0.025 * count**0.7, **style} for mark, count in marks]
    return chart.update_layout(shapes=[*chart.layout.shapes, *ticks])


def dependence_map(trial: Trial, measure: Measure, result: Dependence) -> go.Figure:
    """The first covariate runs across. Benefit and harm have their own colours, on one fixed middle."""
    across, up = (_axis_labels(trial, j, grid) for j, grid in zip(result.columns, result.grids, strict=True))
    x_title, y_title = (covariates.some(trial, [column]) for column in result.columns)
    chart = theme.figure(x_title, y_title, height=max(theme.HEIGHT, 110 + 30 * len(up)))
    cells = [[(i, j) if result.patients[i, j] else None for i in range(len(across))] for j in range(len(up))]
    values = np.where(result.patients > 0, theme.plotted(measure, result.effect.mean), np.nan).T
    chart.add_heatmap(
        x=list(range(len(across))),
        y=list(range(len(up))),
        z=values,
        text=[[numbers.effect(measure, result.effect.mean[c]) if c else "" for c in row] for row in cells],
        texttemplate="%{text}",
        textfont={"color": "#111111"},
        hovertext=[[_cell_hover(measure, result, cell) if cell else "" for cell in row] for row in cells],
        hoverinfo="text",
        hoverongaps=False,
        xgap=2,
        ygap=2,
        colorbar={
            "title": {"text": theme.label(scales.measure_title(trial, measure), 18, 4)},
            "thickness": 14,
        },
        **_colours(trial, measure, values),
    )
    for axis, labels, width in (("xaxis", across, 14), ("yaxis", up, 24)):
        ticks = {
            "tickvals": list(range(len(labels))),
            "ticktext": [theme.label(text, width) for text in labels],
        }
        chart.update_layout({axis: {**ticks, "showgrid": False}})
    return chart


def _cell_hover(measure: Measure, result: Dependence, cell: tuple[int, int]) -> str:
    patients = _patients(result.patients[cell])
    return f"{numbers.effect_interval(measure, result.effect.at(cell))}<br>{patients} near here"


def _colours(trial: Trial, measure: Measure, values: np.ndarray) -> dict[str, object]:
    """The scale always reaches no effect, so that a trivial difference does not look dramatic."""
    none = measure.no_effect
    low, high = min(np.nanmin(values), none - 1e-9), max(np.nanmax(values), none + 1e-9)
    below, above = (theme.HIGHLIGHT, theme.EFFECT)[:: measure.direction(trial)]
    reach = max(none - low, high - none)
    stops = [
        [0, _blend(below, (none - low) / reach)],
        [(none - low) / (high - low), _NO_EFFECT],
        [1, _blend(above, (high - none) / reach)],
    ]
    return {"zmin": low, "zmax": high, "colorscale": stops}


def _blend(colour: str, strength: float) -> str:
    """Never so dark that a cell's black figure is lost."""
    pairs = zip(bytes.fromhex(_NO_EFFECT[1:]), bytes.fromhex(colour[1:]), strict=True)
    return "#" + bytes(round(pale + 0.75 * strength * (full - pale)) for pale, full in pairs).hex()


def contrast(trial: Trial, measure: Measure, result: Contrast, title: str) -> go.Figure:
    chart = theme.figure(y_title="Share of the model's draws", height=260)
    centres = theme.plotted(measure, result.centres)
    theme.band(chart, centres, np.zeros(len(centres)), result.shares)
    theme.line(chart, centres, result.shares)
    theme.effect_axis(chart, trial, measure, "x")
    return chart.update_layout(
        xaxis_title_text=theme.label(title, 80), yaxis={"tickformat": ".0%", "rangemode": "tozero"}
    )
