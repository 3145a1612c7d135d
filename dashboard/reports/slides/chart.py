"""Draws a plot as a native, editable Office chart."""

import io
from typing import Any

import numpy as np
from pptx.chart.data import XyChartData
from pptx.dml.color import RGBColor
from pptx.enum.chart import (
    XL_CHART_TYPE,
    XL_LABEL_POSITION,
    XL_LEGEND_POSITION,
    XL_MARKER_STYLE,
    XL_TICK_LABEL_POSITION,
    XL_TICK_MARK,
)
from pptx.enum.dml import MSO_LINE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls, qn
from pptx.util import Pt
from xlsxwriter.utility import xl_range_abs

from dashboard.reports.slides import text
from dashboard.reports.slides.plot import Axis, Plot, Series, rgba
from dashboard.reports.slides.text import Box, Paragraph
from dashboard.reports.spreadsheet import new_workbook, put

SIZE = 14
AXIS_ROOM = 46  # under the plot, for ticks and a title
LEGEND_ROW = 20
INTERVAL_WIDTH = 2
DASHES = {"solid": MSO_LINE.SOLID, "dash": MSO_LINE.DASH, "dot": MSO_LINE.SQUARE_DOT}
SYMBOLS = {
    "line": XL_MARKER_STYLE.PLUS,
    "square": XL_MARKER_STYLE.SQUARE,
    "diamond": XL_MARKER_STYLE.DIAMOND,
    "triangle": XL_MARKER_STYLE.TRIANGLE,
}
_NAMESPACES = nsdecls("c", "a")
_COLUMNS = 4  # of the chart's workbook, for each series: x, y, and how far its error bar reaches each way


def _cells(index: int, column: int, first: int, last: int) -> str:
    column += _COLUMNS * index
    return "Sheet1!" + xl_range_abs(first, column, last, column)


class _Data(XyChartData):
    """python-pptx's own workbook would run a name such as =1+1, and has no room for error bars."""

    def __init__(self, drawn: list[Series]) -> None:
        super().__init__()
        self._drawn = drawn
        for series in drawn:
            points = self.add_series(series.name)
            for x, y in zip(series.x.tolist(), series.y.tolist(), strict=True):
                points.add_data_point(x, y)
        # LibreOffice loses every series that comes before a longer one, so the first ends in blanks.
        for _ in range(max(len(series.x) for series in drawn) - len(drawn[0].x)):
            self[0].add_data_point(None, None)

    def series_name_ref(self, series: Any) -> str:
        return _cells(series.index, 1, 0, 0)

    def x_values_ref(self, series: Any) -> str:
        return _cells(series.index, 0, 1, len(series))

    def y_values_ref(self, series: Any) -> str:
        return _cells(series.index, 1, 1, len(series))

    @property
    def xlsx_blob(self) -> bytes:
        buffer = io.BytesIO()
        with new_workbook(buffer) as book:
            sheet = book.add_worksheet("Sheet1")
            for index, series in enumerate(self._drawn):
                columns = [("x", series.x), (series.name, series.y)]
                if series.errors:
                    columns += zip(("Below", "Above"), series.errors, strict=True)
                for column, (heading, values) in enumerate(columns, _COLUMNS * index):
                    for row, value in enumerate([heading, *values.tolist()]):
                        put(sheet, row, column, value)
        return buffer.getvalue()


def _legend_height(plot: Plot, room: float) -> float:
    """Office gives every entry the width of the widest."""
    widths = [text.width(series.name, SIZE) + 45 for series in plot.series if series.in_legend]
    return LEGEND_ROW * -(-len(widths) // max(1, room // max(widths))) if widths else 0


def inner_area(plot: Plot, box: Box, left: float = 74) -> Box:
    """What is left for the plot itself, beside its axes and under its legend."""
    area = box.beside(left).below(_legend_height(plot, box.width) + 10)
    return area._replace(width=area.width - 22, height=area.height - AXIS_ROOM)


def add_chart(slide: Any, box: Box, area: Box, plot: Plot, description: str) -> None:
    """`area` is where the plot itself lies on the slide, so that a table can be lined up with it."""
    drawn = [series for series in plot.series if len(series.x)]
    frame = slide.shapes.add_chart(XL_CHART_TYPE.XY_SCATTER_LINES, *box.lengths, _Data(drawn))
    frame._element.xpath(".//p:cNvPr")[0].set("descr", text.clean(description))
    chart = frame.chart
    chart.has_title = False
    text.style_font(chart.font, SIZE)
    for index, (native, series) in enumerate(zip(chart.plots[0].series, drawn, strict=True)):
        _style(native, series)
        _add_labels(native, series)
        _add_error_bars(native, series, index, series.stripe * area.width or INTERVAL_WIDTH)
    _set_axis(chart.category_axis, plot.x, grid=False)
    _set_axis(chart.value_axis, plot.y, grid=not plot.y.ticks and bool(plot.y.title))
    chart.value_axis.format.line.fill.background()
    chart.value_axis.major_tick_mark = XL_TICK_MARK.NONE
    # Office would set an axis's title over tick labels that are not its own.
    if plot.x.title and plot.x.ticks:
        left = area.left + (area.width - text.width(plot.x.title, 0.9 * SIZE)) / 2
        place = Box(max(box.left, left), area.top + area.height + 22, 0, 0)
        _place(chart.category_axis.axis_title._element, place, box, after="c:tx")
    if plot.y.title and plot.y.ticks:
        top = area.top + (area.height - text.width(plot.y.title, 0.9 * SIZE)) / 2
        place = Box(area.left - 66, max(box.top, top), 0, 0)
        _place(chart.value_axis.axis_title._element, place, box, after="c:tx")
    _place(chart._chartSpace.chart.plotArea, area, box, inner=True)
    chart.has_legend = any(series.in_legend for series in drawn)
    if chart.has_legend:
        _set_legend(chart.legend, drawn, box._replace(height=_legend_height(plot, box.width)), box)


def _style(native: Any, series: Series) -> None:
    digits, opacity = rgba(series.colour)
    colour = RGBColor(*(round(255 - opacity * (255 - channel)) for channel in bytes.fromhex(digits)))
    native.smooth = False
    if series.line_width:
        line = native.format.line
        line.color.rgb, line.width = colour, Pt(series.line_width)
        line.dash_style = DASHES.get(series.dash, MSO_LINE.DASH_DOT)
    else:
        native.format.line.fill.background()
    marker, symbol = native.marker, series.symbol
    marker.style = (
        SYMBOLS.get(symbol.split("-")[0], XL_MARKER_STYLE.CIRCLE) if symbol else XL_MARKER_STYLE.NONE
    )
    if symbol:
        marker.size, marker.format.line.color.rgb = series.marker_size, colour
        if symbol.startswith("line"):  # a filled plus is a square
            marker.format.fill.background()
        else:
            marker.format.fill.solid()
            marker.format.fill.fore_color.rgb = colour


def _add_labels(native: Any, series: Series) -> None:
    for index, words in enumerate(series.labels):
        label = native.points[index].data_label
        text.fill(label.text_frame, [Paragraph(words)], SIZE)
        label.text_frame.word_wrap = False
        label.position = getattr(XL_LABEL_POSITION, series.label_side.upper())


def _add_error_bars(native: Any, series: Series, index: int, points: float) -> None:
    colour, opacity = rgba(series.colour)

    def reach(tag: str, column: int, values: np.ndarray) -> str:
        cached = "".join(f'<c:pt idx="{at}"><c:v>{v}</c:v></c:pt>' for at, v in enumerate(values.tolist()))
        return (
            f"<c:{tag}><c:numRef><c:f>{_cells(index, column, 1, len(values))}</c:f><c:numCache>"
            f'<c:ptCount val="{len(values)}"/>{cached}</c:numCache></c:numRef></c:{tag}>'
        )

    if series.errors:
        below, above = series.errors
        bars = (
            f'<c:errBars {_NAMESPACES}><c:errDir val="y"/><c:errBarType val="both"/>'
            f'<c:errValType val="cust"/><c:noEndCap val="1"/>{reach("plus", 3, above)}'
            f'{reach("minus", 2, below)}<c:spPr><a:ln w="{Pt(points)}" cap="flat"><a:solidFill>'
            f'<a:srgbClr val="{colour}"><a:alpha val="{round(100_000 * opacity)}"/></a:srgbClr>'
            "</a:solidFill></a:ln></c:spPr></c:errBars>"
        )
        native._element.find(qn("c:xVal")).addprevious(parse_xml(bars))


def _set_axis(native: Any, axis: Axis, grid: bool) -> None:
    native.minimum_scale, native.maximum_scale, native.has_major_gridlines = axis.low, axis.high, grid
    native._element.find(qn("c:crosses")).set("val", "min")
    native.format.line.color.rgb = RGBColor.from_string(text.QUIET)
    if grid:
        native.major_gridlines.format.line.color.rgb = RGBColor.from_string("E7E8EA")
    if axis.is_log:
        native._element.find(qn("c:scaling")).insert(0, parse_xml(f'<c:logBase {_NAMESPACES} val="10"/>'))
    else:
        native.major_unit = axis.step
    native.tick_labels.number_format = axis.number_format or "General"
    if axis.ticks or not axis.number_format:
        native.major_tick_mark = XL_TICK_MARK.NONE
        native.tick_label_position = XL_TICK_LABEL_POSITION.NONE
    if axis.title:
        text.fill(native.axis_title.text_frame, [Paragraph(axis.title, text.QUIET)], SIZE)


def _set_legend(legend: Any, drawn: list[Series], place: Box, box: Box) -> None:
    legend.position, legend.include_in_layout = XL_LEGEND_POSITION.TOP, False
    _place(legend._element, place, box, after="c:legendPos")
    for index in reversed([index for index, series in enumerate(drawn) if not series.in_legend]):
        entry = f'<c:legendEntry {_NAMESPACES}><c:idx val="{index}"/><c:delete val="1"/></c:legendEntry>'
        legend._element.find(qn("c:legendPos")).addnext(parse_xml(entry))


def _place(element: Any, place: Box, box: Box, *, after: str = "", inner: bool = False) -> None:
    shares = {"x": (place.left - box.left) / box.width, "y": (place.top - box.top) / box.height}
    if place.width:
        shares |= {"w": place.width / box.width, "h": place.height / box.height}
    target = '<c:layoutTarget val="inner"/>' * inner
    values = "".join(f'<c:{name} val="{share:.5f}"/>' for name, share in shares.items())
    layout = parse_xml(
        f'<c:layout {_NAMESPACES}><c:manualLayout>{target}<c:xMode val="edge"/><c:yMode val="edge"/>{values}'
        "</c:manualLayout></c:layout>"
    )
    for old in element.findall(qn("c:layout")):
        element.remove(old)
    element.insert(element.index(element.find(qn(after))) + 1 if after else 0, layout)
