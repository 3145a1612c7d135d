"""The colours, axes and marks that all charts share. They read well on light and on dark.

These helpers take plain text and escape it; text given straight to Plotly needs `escape.plotly`.
"""

import textwrap
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import plotly.graph_objects as go

from dashboard.wording import escape, numbers, scales
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, reported_survival
from engine.data.trial import Trial

CONTROL = "#D98200"
TREATED = "#2683C6"
EFFECT = "#0E9488"
HIGHLIGHT = "#C4508F"
NEUTRAL = "#868C96"
OBSERVED = "#6B7280"
GRID = "rgba(134,140,150,0.2)"
GROUP_COLOURS = (EFFECT, HIGHLIGHT, "#8672D6", "#8F9A27", "#B5651D", NEUTRAL)
GROUP_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
ARM_STYLES = (
    (CONTROL, "dash"),
    (TREATED, "solid"),
    (HIGHLIGHT, "dot"),
    (EFFECT, "dashdot"),
    ("#8672D6", "longdash"),
    ("#8F9A27", "longdashdot"),
    ("#B5651D", "solid"),
    (OBSERVED, "dot"),
)
HEIGHT = 340
PHONE_TITLE = 34  # characters of an axis title that fit across a phone
ROUND_RATIOS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 20, 50, 100)

# The dashboard's light or dark theme overrides a template, and leaves the rest of a layout alone.
_TEMPLATE = {"layout": {"paper_bgcolor": "white", "plot_bgcolor": "white", "font": {"size": 13}}}


class Arm(NamedTuple):
    label: str
    colour: str
    dash: str


def arms(trial: Trial) -> tuple[Arm, Arm]:
    """Control, then treated, each styled by its place in the whole trial. A dash needs no colour vision."""
    control, treated = (ARM_STYLES[at % len(ARM_STYLES)] for at in trial.source.get("arm_positions", (0, 1)))
    return Arm(trial.control_label, *control), Arm(trial.treated_label, *treated)


def all_arms(against_control: Sequence[Trial]) -> list[Arm]:
    return [arms(against_control[0])[0], *(arms(trial)[1] for trial in against_control)]


def group_style(index: int) -> tuple[str, str]:
    """The colour and dash of a group of patients."""
    return GROUP_COLOURS[index % len(GROUP_COLOURS)], GROUP_DASHES[index % len(GROUP_DASHES)]


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def label(text: object, width: int = 40, lines: int = 2) -> str:
    """Plain text, escaped and wrapped. Too long a text loses its middle, as names often differ at the end."""
    wrapped = textwrap.wrap(str(text), width)
    if len(wrapped) > lines == 1:
        wrapped = [f"{str(text)[: width // 2]}…{str(text)[1 - width // 2 :]}"]
    elif len(wrapped) > lines:
        wrapped[lines - 1 :] = ["…" + str(text)[1 - width :]]
    return "<br>".join(escape.plotly(line) for line in wrapped)


def room_for(labels: Sequence[str]) -> int:
    """The pixels of margin that these, from `label`, are likely to need."""
    return 16 + 6 * max(len(line) for text in labels for line in text.split("<br>"))


def figure(x_title: str = "", y_title: str = "", height: int = HEIGHT) -> go.Figure:
    axis = {"gridcolor": GRID, "zeroline": False, "automargin": True}
    return go.Figure(
        layout={
            "template": _TEMPLATE,
            "height": height,
            # Wide enough for most charts: each time that Plotly must widen one, it draws everything again.
            "margin": {"l": 68, "r": 20, "t": 44, "b": 56},
            "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
            "hovermode": "closest",
            "hoverlabel": {"namelength": -1},
            "xaxis": {**axis, "title": {"text": label(x_title, 80), "standoff": 8}},
            "yaxis": {**axis, "title": {"text": label(y_title, 36), "standoff": 8}},
        }
    )


def survival_figure(trial: Trial, height: int = HEIGHT) -> go.Figure:
    """Time against `heights`, which are shares from 0 to 1."""
    time = numbers.with_time_unit("Time", numbers.time_unit(trial))
    if trial.competing is not None:
        chart = figure(time, f"Cumulative incidence of {trial.event_name}", height)
        return chart.update_layout(
            xaxis_rangemode="tozero", yaxis={"rangemode": "tozero", "tickformat": ".0%"}
        )
    chart = figure(time, scales.survival_title(trial), height)
    return chart.update_layout(xaxis_rangemode="tozero", yaxis={"range": [0, 1.02], "tickformat": ".0%"})


def heights(trial: Trial, survival: Any) -> Any:
    """Survival as it is drawn: with competing events, as cumulative incidence."""
    return survival if trial.competing is None else reported_survival(trial, survival)


def plotted(measure: Measure, values: Any) -> Any:
    """Effects (an array or an Interval) in the units of `effect_axis`."""
    if isinstance(values, Interval):
        return Interval(*(plotted(measure, part) for part in values))
    return np.asarray(values) * numbers.effect_factor(measure)


def effect_axis(chart: go.Figure, trial: Trial, measure: Measure, axis: Literal["x", "y"] = "y") -> None:
    """Title an axis of `plotted` effects, with a line at no effect. Call it after adding the traces."""
    layout: dict[str, Any] = {
        "title": {"text": label(scales.measure_title(trial, measure), 80 if axis == "x" else 32)},
        "hoverformat": ".2f" if measure.is_relative else ",.3~r",
    }
    if measure.is_ratio:
        layout |= {"type": "log", **_ratio_ticks(chart, axis)}
    chart.update_layout({f"{axis}axis": layout})
    reference_line(chart, measure.no_effect, axis)


def _ratio_ticks(chart: go.Figure, axis: str) -> dict[str, Any]:
    """Plotly labels a log axis with bare digits, which read as the wrong numbers."""
    reach = [np.ones(1)]
    for trace in chart.data:
        values = np.asarray(trace[axis] if trace[axis] is not None else [], dtype=float)
        reach.append(values)
        error = getattr(trace, f"error_{axis}", None)
        if error is not None and error.array is not None and error.arrayminus is not None:
            reach += [values + error.array, values - error.arrayminus]
    low, high = np.nanmin(np.concatenate(reach)), np.nanmax(np.concatenate(reach))
    if high > 300 * low:
        ticks = 10.0 ** np.arange(-9, 10)
    elif high > 4 * low:
        ticks = np.array(ROUND_RATIOS)
    else:
        step = next(step for step in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5) if high - low <= 9 * step)
        ticks = (1 + step * np.arange(-12, 13)).round(2)
    ticks = ticks[(ticks >= low / 2) & (ticks <= high * 2)]
    return {"tickvals": ticks.tolist(), "ticktext": [numbers.number(tick) for tick in ticks]}


def name_places(chart: go.Figure, names: list[str]) -> go.Figure:
    """Label the places 0, 1, 2... along the x axis."""
    texts = ["<br>".join(label(line, 18) for line in name.splitlines()) for name in names]
    ticks = {"tickvals": list(range(len(names))), "ticktext": texts}
    return chart.update_layout(xaxis={**ticks, "range": [-0.5, len(names) - 0.5], "showgrid": False})


def reference_line(chart: go.Figure, value: float, axis: Literal["x", "y"], dash: str = "solid") -> None:
    """A line across the chart, where `axis` equals `value`."""
    other = "y" if axis == "x" else "x"
    place = {f"{axis}0": value, f"{axis}1": value, f"{other}0": 0, f"{other}1": 1, f"{other}ref": "paper"}
    chart.add_shape(type="line", line={"color": NEUTRAL, "width": 1.5, "dash": dash}, **place)


def line(
    chart: go.Figure, x: Any, y: Any, name: str = "", colour: str = EFFECT, dash: str = "solid", **trace: Any
) -> None:
    """A line, in the legend if it has a name. `trace` takes Scatter's own options, such as line_shape."""
    options = {"line_width": 2.5, "showlegend": bool(name), "legendgroup": name, **trace}
    style = {"color": colour, "dash": dash}
    chart.add_scatter(x=x, y=y, mode="lines", name=label(name), line=style, **options)


def band(chart: go.Figure, x: Any, low: Any, high: Any, colour: str = EFFECT, **trace: Any) -> None:
    """A shaded interval, as one closed outline."""
    options = {"showlegend": False, "fillcolor": translucent(colour, 0.18), "hoverinfo": "skip", **trace}
    outline = {"x": np.concatenate([x, x[::-1]]), "y": np.concatenate([high, low[::-1]])}
    chart.add_scatter(**outline, mode="lines", fill="toself", line={"width": 0}, **options)


def curve(
    chart: go.Figure, x: Any, values: Interval, name: str = "", colour: str = EFFECT, dash: str = "solid"
) -> None:
    """A posterior mean over its band."""
    band(chart, x, values.low, values.high, colour, legendgroup=name)
    line(chart, x, values.mean, name, colour, dash)


def error_bars(values: Interval, colour: str = EFFECT) -> dict[str, Any]:
    """A trace's error_x or error_y."""
    above, below = np.subtract(values.high, values.mean), np.subtract(values.mean, values.low)
    return {"array": above, "arrayminus": below, "color": colour, "thickness": 2, "width": 0}
