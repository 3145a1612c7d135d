"""A Plotly figure as plain series of points, which is all that an Office scatter chart can draw.

Office cannot shade between curves or put ticks at chosen places. So bands become close-set error bars,
and chosen ticks and numbers at risk become the labels of unmarked points.
"""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from dashboard.charts import theme
from dashboard.reports.slides.text import plain, shorten

BAND_STRIPES = 240  # across the whole axis
MOST_RATIO_TICKS = 7
TICK_ROOM, UPRIGHT_WIDTH = 36, 500  # points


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
    errors: tuple[np.ndarray, np.ndarray] | None = None  # how far each point's bar reaches down and up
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
    number_format: str  # empty for an axis with no numbers

    def share(self, value: float) -> float:
        """How far along a value lies."""
        low, high, at = (np.log if self.is_log else np.asarray)([self.low, self.high, value])
        return float((at - low) / (high - low))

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


def can_read(figure: Figure) -> bool:
    """Not a heat map, nor a chart with words along an axis."""
    return all(
        trace.type in ("scatter", "bar") and all(np.asarray(trace[axis]).dtype.kind in "fiu" for axis in "xy")
        for trace in figure.data
    )


def read(figure: Figure) -> Plot:
    """For figures of lines, marks, upright intervals, bands and bars on numeric axes."""
    if any(trace.type == "bar" and trace.orientation == "h" for trace in figure.data):
        figure = _upright(figure)
    drawn = [_series(trace) for trace in figure.data]
    x, y = (_axis(figure, name, drawn) for name in "xy")
    for trace, series in zip(figure.data, drawn, strict=True):
        if trace.type == "bar":
            bar = np.diff(series.x).min(initial=x.high - x.low) if trace.width is None else trace.width
            _fill_bars(series, float(np.min(bar)), x)
        elif trace.fill == "toself":
            _shade(series, trace.fillcolor, x)
    drawn += [_legend_key(series) for series in drawn if series.stripe and series.in_legend]
    lines = [_line(shape, x, y) for shape in figure.layout.shapes]
    return Plot(x, y, [*_tick_labels(x, y), *lines, *sorted(drawn, key=lambda series: not series.stripe)])


def _upright(figure: Figure) -> Figure:
    """A chart of level bars and intervals, turned, as only upright ones can be drawn."""
    across, up = figure.layout.xaxis, figure.layout.yaxis
    turned = Figure(layout={"yaxis": {"title": across.title.text}, "xaxis": {"range": up.range}})
    room = UPRIGHT_WIDTH / len(up.ticktext)
    names = [html.escape(shorten(plain(name.partition("<br>")[0]), room, 13)) for name in up.ticktext]
    turned.update_xaxes(tickvals=up.tickvals, ticktext=names)
    for trace in figure.data:
        swapped = trace.to_plotly_json() | {"x": trace.y, "y": trace.x}
        if trace.type == "scatter":
            swapped["error_y"] = swapped.pop("error_x")
        turned.add_trace(swapped)
    return turned


def read_rows(figure: Figure, rows: Sequence[int], width: float) -> Plot:
    """These rows of a forest plot, from the top down and without their labels, so many points wide."""
    intervals, estimates = [], []
    for trace in figure.data:
        marks, bars = _series(trace), trace.error_x
        own = np.rint(marks.y)
        kept, places = np.isin(own, rows), own - marks.y - np.searchsorted(rows, own)
        for x, y, below, above in np.transpose([marks.x, places, bars.arrayminus, bars.array])[kept]:
            ends = np.array([x - below, x + above])  # as a line: LibreOffice drops level error bars
            intervals.append(Series("95% interval", ends, np.full(2, y), marks.colour, line_width=2.5))
        estimates.append(replace(marks, x=marks.x[kept], y=places[kept]))
    x, y = _axis(figure, "x", intervals), Axis("", 0.5 - len(rows), 0.5, False, 1, {}, "")
    if not x.is_log:  # Office counts its ticks from the axis's start
        x.step = _round_step(1.3 * (x.high - x.low))
        x.low = x.step * float(np.floor(x.low / x.step))
    while x.is_log and len(x.ticks) > max(3, width / TICK_ROOM):
        x.ticks = _every_other(x.ticks)
    lines = [_line(shape, x, y) for shape in figure.layout.shapes if shape.yref == "paper"]
    return Plot(x, y, [*_tick_labels(x, y), *lines, *intervals, *estimates])


def numbers_at_risk(figure: Figure) -> list[list[str]]:
    """The rows of counts under a Kaplan-Meier chart, after an empty one for their heading."""
    rows: dict[float, list[str]] = {}
    for note in figure.layout.annotations:
        if note.yref == "paper" and note.y == 0:
            rows.setdefault(note.yshift, []).extend([] if note.xref == "paper" else [note.text])
    return list(rows.values())


def _series(trace: Any) -> Series:
    x, y = np.asarray(trace.x, float), np.asarray(trace.y, float)
    series = Series(plain(trace.name) or "Estimate", x, y)
    series.in_legend = bool(trace.name) and trace.showlegend is not False
    if trace.type == "bar":
        series.colour, series.errors = trace.marker.color, (y, np.zeros(len(y)))
        series.y = y + np.asarray(0 if trace.base is None else trace.base, float)
        return series
    series.colour = trace.line.color or trace.marker.color or theme.NEUTRAL
    if "lines" in trace.mode:
        series.line_width = 2 if trace.line.width is None else trace.line.width
        series.dash = trace.line.dash or "solid"
    if "markers" in trace.mode:
        series.symbol, series.marker_size = trace.marker.symbol or "circle", trace.marker.size or 9
    if "text" in trace.mode:
        series.labels, series.label_side = list(map(plain, trace.text)), "right"
    if trace.line.shape == "hv":
        series.x, series.y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
    if (bars := trace.error_y).array is not None:
        series.errors = (np.asarray(bars.arrayminus, float), np.asarray(bars.array, float))
    return series


def _shade(series: Series, colour: str, x: Axis) -> None:
    """A band's outline runs out along its top and back along its bottom."""
    half = len(series.x) // 2
    along, high, low = series.x[:half], series.y[:half], series.y[half:][::-1]
    places = x.along((np.arange(BAND_STRIPES) + 0.5) / BAND_STRIPES)
    places = places[(places >= along[0]) & (places <= along[-1])]
    low, high = np.interp(places, along, low), np.interp(places, along, high)
    series.name = series.name if series.in_legend else "95% band"
    series.x, series.y, series.colour = places, low, colour
    series.errors, series.stripe = (np.zeros(len(low)), high - low), 1 / BAND_STRIPES


def _fill_bars(series: Series, width: float, x: Axis) -> None:
    """With stripes, as a band is: LibreOffice draws a wide error bar with spikes."""
    assert series.errors is not None
    count = max(1, round(BAND_STRIPES * width / (x.high - x.low)))
    across = width * ((np.arange(count) + 0.5) / count - 0.5)
    series.x, series.y = (series.x[:, None] + across).ravel(), np.repeat(series.y, count)
    below, above = (np.repeat(reach, count) for reach in series.errors)
    series.errors, series.stripe = (below, above), width / count / (x.high - x.low)


def _legend_key(shaded: Series) -> Series:
    """A legend cannot show error bars. A thick line of one point shows there and nowhere else."""
    shaded.in_legend = False
    return Series(shaded.name, shaded.x[:1], shaded.y[:1], shaded.colour, in_legend=True, line_width=8)


def _axis(figure: Figure, name: str, drawn: list[Series]) -> Axis:
    layout, reach = figure.layout[f"{name}axis"], []
    for series in drawn:
        below, above = series.errors if series.errors and name == "y" else (0, 0)
        reach += [getattr(series, name) - below, getattr(series, name) + above]
    reach += [[shape[f"{name}0"]] for shape in figure.layout.shapes if shape[f"{name}ref"] != "paper"]
    values = np.concatenate([*reach, [0] if layout.rangemode == "tozero" else []])
    low, high = sorted(layout.range or (np.nanmin(values), np.nanmax(values)))
    is_log, step = layout.type == "log", _round_step(high - low)
    if is_log and layout.range:  # Plotly gives it in powers of ten
        low, high = 10**low, 10**high
    elif is_log:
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
    if is_log and name == "x" and len(ticks) > MOST_RATIO_TICKS:
        ticks = _every_other(ticks)
    percent = (layout.tickformat or "").endswith("%")
    decimals = max(0, -int(np.floor(np.log10(step * (100 if percent else 1)) + 1e-9)))
    number_format = ("#,##0." + "0" * decimals).rstrip(".") + "%" * percent
    return Axis(plain(layout.title.text), float(low), float(high), is_log, step, ticks, number_format)


def _every_other(ticks: dict[float, str]) -> dict[float, str]:
    """Of a ratio's ticks, keeping the one at 1."""
    return dict(list(ticks.items())[sum(at < 1 for at in ticks) % 2 :: 2])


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
        found.append(Series("Axis labels", np.full(len(at), x.low), at, labels=labels, label_side="left"))
        found += [
            Series("Grid line", x.along([0, 1]), np.full(2, v), theme.GRID, line_width=0.75) for v in at
        ]
    return found
