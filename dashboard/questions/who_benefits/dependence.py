"""Partial dependence of the effect on one covariate or two."""

from itertools import product

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.charts.forest import forest
from dashboard.questions.checks.concerns import scale_warnings
from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.questions.who_benefits.evidence import runs_between, standing, unrounded_columns
from dashboard.questions.who_benefits.ranking import leading, leading_pair
from dashboard.wording import covariates, numbers, scales
from engine.analysis.dependence import Dependence, partial_dependence, rug
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure
from engine.analysis.modifiers import rank_modifiers
from engine.analysis.subgroups import FEWEST_SHOWN, everyone
from engine.analysis.variation import variation
from engine.data.trial import Trial
from engine.errors import InputError
from engine.posterior.fit import Fit

_NO_EFFECT = "#F1F2F4"
# By the verdict, if that names one of a map's covariates. Otherwise the map stays pale.
COLOUR_STRENGTH, PALE = {"clear": 1.0, "possible": 0.4}, 0.15


def on_one(view: View) -> list[Finding]:
    """A page shows the covariate that is chosen, and a file the first two."""
    columns = leading(view.fit, view.measure)
    shown = [_chosen(view, "Covariate", columns[0])] if view.on_page else columns[:2]
    return [dependence(view.fit, view.measure, column) for column in shown]


def on_two(view: View) -> Finding | None:
    if len(leading(view.fit, view.measure)) < 2:
        view.ask.note("This map needs two covariates that vary, and the model has one.")
        return None
    first, second = leading_pair(view.fit, view.measure)
    across = _chosen(view, "Across", first)
    up = _chosen(view, "Up", second, but=across)
    try:
        return dependence(view.fit, view.measure, across, up)
    except InputError as error:  # no patient has both, so there is no map to draw
        view.ask.note(str(error))
        return None


def _chosen(view: View, label: str, default: int, but: int | None = None) -> int:
    """Chosen by name, since positions change when the model's covariates do."""
    ranked = rank_modifiers(view.fit, view.measure)
    names, titles = [covariate.name for covariate in view.trial.covariates], covariates.titles(view.trial)
    options = {names[j]: titles[j] for j in sorted(modifier.column for modifier in ranked) if j != but}
    usual = default if default != but else next(m.column for m in ranked if m.column != but)
    return names.index(view.ask.one(label, f"dependence_{label}", options, names[usual]))


def dependence(fit: Fit, measure: Measure, *columns: int) -> Finding:
    """A curve or a forest plot for one covariate, and a heat map for two."""
    trial, result = fit.trial, partial_dependence(fit, measure, *columns)
    names, found = [trial.covariates[column].name for column in columns], variation(fit)
    if len(columns) == 2:
        verdict = found.verdict if set(names) & set(found.modifiers) else None
        figure = _heat_map(trial, measure, result, COLOUR_STRENGTH.get(verdict or "", PALE))
    elif trial.covariates[columns[0]].kind == "categorical":
        figure = _levels_chart(trial, measure, result, everyone(fit, measure).effect.mean)
    else:
        figure = _curve_chart(trial, measure, result, rug(trial.x[:, columns[0]]))
    axes = [
        [trial.covariates[j].levels[int(point)] if trial.covariates[j].levels else point for point in grid]
        for j, grid in zip(columns, result.grids, strict=True)
    ]
    effects = list(map(Interval, *map(np.ravel, result.effect)))
    points = pd.DataFrame(product(*axes), columns=[f"at {trial.covariates[j].name}" for j in columns])
    return Finding(
        "dependence-" + "-".join(str(column + 1) for column in columns),
        f"By {covariates.some(trial, list(columns))}",
        f"{_headline(trial, measure, result)} {standing(fit, measure, names)}",
        (_detail(trial, result), scales.meaning(trial, measure)),
        figure,
        numbers=points.assign(**unrounded_columns(measure, scales.measure_title(trial, measure), effects)),
        warnings=scale_warnings(fit, measure),
    )


def _headline(trial: Trial, measure: Measure, result: Dependence) -> str:
    def at(point: tuple[int, ...]) -> tuple[str, Interval]:
        places = zip(result.columns, result.grids, point, strict=True)
        where = ", ".join(covariates.named_value(trial, j, grid[i]) for j, grid, i in places)
        return where, result.effect.at(point)

    return f"{runs_between(trial, measure, at(result.most), at(result.least))}."


def _detail(trial: Trial, result: Dependence) -> str:
    text = (
        f"Partial dependence: the average effect if every patient had the "
        f"{covariates.some(trial, list(result.columns))} shown and kept their other values."
    )
    if len(result.columns) == 2:
        text += " Cells with no patient near them are left empty. Point at a cell for its 95% interval."
    elif trial.covariates[result.columns[0]].kind == "numeric":
        text += " The band is the 95% interval. Ticks along the bottom show where the patients lie."
    if result.averaged_over < len(trial):
        text += (
            f" On this scale its shape comes from {result.averaged_over} patients, spread over baseline risk."
        )
    return text


def _axis_labels(trial: Trial, column: int, grid: np.ndarray) -> list[str]:
    """With as many digits as it takes to tell the points apart."""
    covariate = trial.covariates[column]
    tries = ([covariates.value(covariate, point, digits) for point in grid] for digits in range(3, 18))
    return next(labels for labels in tries if len(set(labels)) == len(labels))


def _patients(count: int) -> str:
    return numbers.count(count, "patient") if count >= FEWEST_SHOWN else f"under {FEWEST_SHOWN} patients"


def _levels_chart(trial: Trial, measure: Measure, result: Dependence, average: float) -> go.Figure:
    levels = _axis_labels(trial, result.columns[0], result.grids[0])
    labels = [f"{level} ({_patients(n)})" for level, n in zip(levels, result.patients, strict=True)]
    return forest(trial, measure, labels, [result.effect.at(i) for i in range(len(labels))], average=average)


def _curve_chart(trial: Trial, measure: Measure, result: Dependence, rug: np.ndarray) -> go.Figure:
    chart = theme.figure(covariates.titles(trial)[result.columns[0]])
    theme.curve(chart, result.grids[0], theme.plotted(measure, result.effect))
    theme.effect_axis(chart, trial, measure)
    style = {"type": "line", "yref": "paper", "y0": 0, "line": {"color": theme.NEUTRAL, "width": 1.5}}
    marks = zip(*np.unique(rug, return_counts=True), strict=True)
    ticks = [{"x0": mark, "x1": mark, "y1": 0.025 * count**0.7, **style} for mark, count in marks]
    return chart.update_layout(shapes=[*chart.layout.shapes, *ticks])


def _heat_map(trial: Trial, measure: Measure, result: Dependence, strength: float) -> go.Figure:
    """The first covariate runs across. Benefit and harm have their own colours, on one fixed middle."""
    across, up = (_axis_labels(trial, j, grid) for j, grid in zip(result.columns, result.grids, strict=True))
    x_title, y_title = (covariates.titles(trial)[column] for column in result.columns)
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
        **_colours(trial, measure, values, strength),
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


def _colours(trial: Trial, measure: Measure, values: np.ndarray, strength: float) -> dict[str, object]:
    """The scale always reaches no effect, so that a trivial difference does not look dramatic."""
    none = measure.no_effect
    low, high = min(np.nanmin(values), none - 1e-9), max(np.nanmax(values), none + 1e-9)
    below, above = (theme.HIGHLIGHT, theme.EFFECT)[:: measure.direction(trial)]
    reach = max(none - low, high - none)
    stops = [
        [0, _blend(below, strength * (none - low) / reach)],
        [(none - low) / (high - low), _NO_EFFECT],
        [1, _blend(above, strength * (high - none) / reach)],
    ]
    return {"zmin": low, "zmax": high, "colorscale": stops}


def _blend(colour: str, strength: float) -> str:
    """Never so dark that a cell's black figure is lost."""
    pairs = zip(bytes.fromhex(_NO_EFFECT[1:]), bytes.fromhex(colour[1:]), strict=True)
    return "#" + bytes(round(pale + 0.75 * strength * (full - pale)) for pale, full in pairs).hex()
