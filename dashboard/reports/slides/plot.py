"""A Plotly figure as plain series of points, which is all that an Office scatter chart can draw.

Office cannot shade between curves or put ticks at chosen places. So bands become close-set error bars,
and chosen ticks and numbers at risk become the labels of unmarked points.
"""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from dashboard.charts import theme
from dashboard.reports.slides.text import plain

BAND_STRIPES = 240  # across the whole axis


@dataclass
class Series:
    name: str
    x: np.ndarray
    y: np.ndarray
    colour: str = theme.NEUTRAL
    in_legend: bool = False
    line_width: float = 0  # in points; 0 for no line
    dash: str = "solid"
    symbol: str = ""
    marker_size: int = 9
    errors: dict[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)  # axis: below, above
    error_width: float = 1.75
    stripe: float = 0  # if set, the error bars' width as a share of the x axis
    labels: list[str] = field(default_factory=list)
    label_side: str = "below"


@dataclass
class Axis:
    title: str
    low: float
    high: float
    is_log: bool
    step: float  # between Office's own ticks
    ticks: dict[float, str]  # chosen ones, which replace those
    number_format: str

    def along(self, shares: Any) -> np.ndarray:
        """The values that lie these shares of the way along."""
        if self.is_log:
            return self.low * (self.high / self.low) ** np.asarray(shares, float)
        return self.low + (self.high - self.low) * np.asarray(shares, float)


@dataclass
class Plot:
    x: Axis
    y: Axis
    series: list[Series]  # from the back to the front


def rgba(colour: str) -> tuple[str, float]:
    """Six hex digits and an opacity."""
    if colour.startswith("#"):
        return colour[1:].upper(), 1.0
    *channels, opacity = re.findall(r"[\d.]+", colour)
    return bytes(map(int, channels)).hex().upper(), float(opacity)


def read(figure: Figure) -> Plot:
    """For figures of lines, marks, bands and bars on numeric axes."""
    drawn = [_series(trace) for trace in figure.data]
    x, y = (_axis(figure, name, drawn) for name in "xy")
    for trace, series in zip(figure.data, drawn, strict=True):
        if trace.type == "bar":
            bar = np.diff(series.x).min(initial=x.high - x.low) if trace.width is None else trace.width
            series.stripe = float(np.min(bar)) / (x.high - x.low)
        elif trace.fill == "toself":
            _shade(series, trace.fillcolor, x)
    lines = [_line(shape, x, y) for shape in figure.layout.shapes]
    return Plot(x, y, [*_tick_labels(x, y), *lines, *sorted(drawn, key=lambda series: not series.stripe)])


def read_rows(figure: Figure, rows: int) -> Plot:
    """The first rows of a forest plot, from the top down and without their labels."""
    shown = Figure(figure).update_layout(yaxis={"tickvals": None, "range": [0.5 - rows, 0.5]})
    plot = read(shown.for_each_trace(lambda trace: trace.update(y=-np.asarray(trace.y))))
    for series in plot.series:
        if series.symbol:
            kept = series.y > -rows
            series.x, series.y = series.x[kept], series.y[kept]
            series.errors = {axis: (ends[0][kept], ends[1][kept]) for axis, ends in series.errors.items()}
    return plot


def _series(trace: Any) -> Series:
    x, y = np.asarray(trace.x, float), np.asarray(trace.y, float)
    series = Series(plain(trace.name) or "Estimate", x, y)
    series.in_legend = bool(trace.name) and trace.showlegend is not False
    if trace.type == "bar":
        series.colour, series.errors = trace.marker.color, {"y": (y, np.zeros(len(y)))}
        return series
    series.colour = trace.line.color or trace.marker.color or theme.NEUTRAL
    if "lines" in trace.mode:
        series.line_width = 2 if trace.line.width is None else trace.line.width
        series.dash = trace.line.dash or "solid"
    if "markers" in trace.mode:
        series.symbol, series.marker_size = trace.marker.symbol or "circle", trace.marker.size or 9
    if trace.line.shape == "hv":
        series.x, series.y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
    for axis in "xy":
        if (bars := trace[f"error_{axis}"]).array is not None:
            series.errors[axis] = (np.asarray(bars.arrayminus, float), np.asarray(bars.array, float))
    return series


def _shade(series: Series, colour: str, x: Axis) -> None:
    """A band's outline runs out along its top and back along its bottom."""
    half = len(series.x) // 2
    along, high, low = series.x[:half], series.y[:half], series.y[half:][::-1]
    places = x.along((np.arange(BAND_STRIPES) + 0.5) / BAND_STRIPES)
    places = places[(places >= along[0]) & (places <= along[-1])]
    low, high = np.interp(places, along, low), np.interp(places, along, high)
    series.name, series.x, series.y, series.colour = "95% band", places, low, colour
    series.errors, series.stripe = {"y": (np.zeros(len(low)), high - low)}, 1 / BAND_STRIPES


def _axis(figure: Figure, name: str, drawn: list[Series]) -> Axis:
    layout, reach = figure.layout[f"{name}axis"], []
    for series in drawn:
        below, above = series.errors.get(name, (0, 0))
        reach += [getattr(series, name) - below, getattr(series, name) + above]
    reach += [[shape[f"{name}0"]] for shape in figure.layout.shapes if shape[f"{name}ref"] != "paper"]
    values = np.concatenate([*reach, [0] if layout.rangemode == "tozero" else []])
    low, high = sorted(layout.range or (np.nanmin(values), np.nanmax(values)))
    is_log, step = layout.type == "log", _round_step(high - low)
    if is_log:
        margin = max(high / low, 1.01) ** 0.05
        low, high = low / margin, high * margin
    elif layout.range is None:
        low, high = step * np.floor(low / step), step * max(np.ceil(high / step), np.floor(low / step) + 1)
    ticks = {}
    if layout.tickvals is not None:
        texts = layout.ticktext or [f"{value:,.10g}" for value in layout.tickvals]
        ticks = {
            at: plain(text) for at, text in zip(layout.tickvals, texts, strict=True) if low <= at <= high
        }
    percent = (layout.tickformat or "").endswith("%")
    decimals = max(0, -int(np.floor(np.log10(step * (100 if percent else 1)) + 1e-9)))
    number_format = ("#,##0." + "0" * decimals).rstrip(".") + "%" * percent
    return Axis(plain(layout.title.text), float(low), float(high), is_log, step, ticks, number_format)


def _round_step(span: float) -> float:
    span = span or 1
    power = 10.0 ** np.floor(np.log10(span / 7))
    return float(next(digit * power for digit in (1, 2, 5, 10, 20) if span <= 7 * digit * power))


def _line(shape: Any, x: Axis, y: Axis) -> Series:
    ends = []
    for name, axis in (("x", x), ("y", y)):
        given = np.array([shape[f"{name}0"], shape[f"{name}1"]], float)
        ends.append(axis.along(given) if shape[f"{name}ref"] == "paper" else given)
    return Series("Reference line", ends[0], ends[1], line_width=1.25, dash=shape.line.dash or "solid")


def _tick_labels(x: Axis, y: Axis) -> list[Series]:
    found = []
    if x.ticks:
        at, labels = np.array(list(x.ticks), float), list(x.ticks.values())
        found.append(Series("Axis labels", at, np.full(len(at), y.low), labels=labels))
    if y.ticks:
        at, labels = np.array(list(y.ticks), float), list(y.ticks.values())
        grid = {"x": (np.zeros(len(at)), np.full(len(at), x.high - x.low))}
        options: dict[str, Any] = {"errors": grid, "error_width": 0.75, "label_side": "left"}
        found.append(Series("Axis labels", np.full(len(at), x.low), at, theme.GRID, labels=labels, **options))
    return found
