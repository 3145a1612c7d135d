"""The ways in which a finding fills a slide."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.reports.slides import chart, plot, text
from dashboard.reports.slides.text import Box, Paragraph

ASIDE, GAP = 240, 24
FOREST_WIDTH, NARROW_FOREST_WIDTH = 330, 220
RISK_SIZE, RISK_ROW = 11, 18
MOST_ROWS = 14
MOST_COLUMNS = 7


def aside(slide: Any, box: Box, points: Sequence[str], reading: Sequence[str]) -> None:
    """The points, then as much on how to read the slide as fits. The notes have all of it."""
    paragraphs = [Paragraph(point) for point in points]
    for line in reading:
        longer = [*paragraphs, Paragraph(line, text.QUIET)]
        if paragraphs and text.height(longer, box.width, 13) > box.height:
            break
        paragraphs = longer
    if paragraphs:
        text.add_text(slide, box, paragraphs, 15)


def _footnote_height(box: Box, lines: Sequence[str]) -> float:
    """With the gap above it."""
    return text.height([Paragraph(" ".join(lines))], box.width, 12) + 8 if lines else 0


def _footnote(slide: Any, box: Box, lines: Sequence[str]) -> Box:
    """Small print at the foot of the box. Returns the room above it."""
    above = box.height - _footnote_height(box, lines)
    if lines:
        text.add_text(slide, box.below(above + 7), [Paragraph(" ".join(lines), text.QUIET)], 12)
    return box._replace(height=above)


def with_chart(slide: Any, box: Box, finding: Finding, points: Sequence[str] = ()) -> None:
    aside(slide, box.beside(box.width - ASIDE).below(6), points, finding.detail)
    drawn = plot.read(finding.figure)
    at_risk = plot.numbers_at_risk(finding.figure)
    box = box._replace(width=box.width - ASIDE - GAP, height=box.height - RISK_ROW * len(at_risk))
    area = chart.inner_area(drawn, box, 136 if at_risk else 74)
    chart.add_chart(slide, box, area, drawn, finding.headline)
    if at_risk:
        _add_at_risk(slide, box.below(box.height), area, drawn, at_risk)


def _add_at_risk(slide: Any, box: Box, area: Box, drawn: plot.Plot, counts: list[list[str]]) -> None:
    """A table whose columns lie under the axis's ticks."""
    axis = drawn.x
    centres = [area.left + area.width * (at - axis.low) / (axis.high - axis.low) for at in axis.ticks]
    first = centres[0] - text.CELL_SIDE - text.width(counts[-1][0], RISK_SIZE) / 2 - box.left
    widths = [first, *np.diff(centres).tolist(), 56]
    arms = [series.name.removesuffix(": observed") for series in drawn.series if series.in_legend][
        1 - len(counts) :
    ]
    names = [text.shorten(arm, first - 2 * text.CELL_SIDE, RISK_SIZE) for arm in arms]
    plain = (
        ["Control", "Treated"]
        if len(names) == 2
        else ["Control", *(f"Arm {n + 1}" for n in range(1, len(names)))]
    )
    names = ["At risk", *(names if len(set(names)) == len(names) else plain)]
    rows = [[name, *row, *[""] * (len(centres) - len(row))] for name, row in zip(names, counts, strict=True)]
    grid = text.Grid(RISK_SIZE, widths, [RISK_ROW] * len(rows))
    text.add_table(slide, box._replace(width=sum(widths)), rows, grid)


def _rows(table: pd.DataFrame) -> list[list[str]]:
    return [list(map(str, row)) for row in [table.columns, *table.fillna("").to_numpy()]]


def with_tables(slide: Any, box: Box, tables: Sequence[pd.DataFrame], notes: Sequence[str]) -> None:
    if any(len(table) > MOST_ROWS or table.shape[1] > MOST_COLUMNS for table in tables):
        notes = ["Cut short: the HTML report and the workbook have the whole table.", *notes]
    box = _footnote(slide, box, notes)
    written = [_rows(table.iloc[:MOST_ROWS, :MOST_COLUMNS]) for table in tables]
    grids = text.measure(written, box.below(GAP * (len(tables) - 1)), 16 if len(tables) == 1 else 14)
    for rows, grid in zip(written, grids, strict=True):
        text.add_table(slide, box, rows, grid)
        box = box.below(sum(grid.heights) + GAP)


def with_chart_and_table(slide: Any, box: Box, drawn: Finding, tabled: Finding) -> None:
    box = _footnote(slide, box, [*tabled.detail[:1], *drawn.detail[:1]])
    left, picture = box._replace(width=0.52 * box.width), plot.read(drawn.figure)
    chart.add_chart(slide, left, chart.inner_area(picture, left), picture, drawn.headline)
    with_tables(slide, box.beside(left.width + GAP / 2), [tabled.table], ())


def with_forest(slide: Any, box: Box, finding: Finding, table: pd.DataFrame, notes: Sequence[str]) -> None:
    """As many of the table's rows as fit, each level with its interval in the chart beside it."""
    width, size = (FOREST_WIDTH, 15) if table.shape[1] <= 4 else (NARROW_FOREST_WIDTH, 13)
    title = [Paragraph(text.plain(finding.figure.layout.xaxis.title.text if finding.figure else ""))]
    axis_room = chart.AXIS_ROOM + text.height(title, 0.75 * width, 12) - text.LEADING * 12
    for shown in range(min(len(table), MOST_ROWS), 0, -1):
        rows = _rows(table)[: shown + 1]
        cut = [f"{shown} of {len(table)} rows: the HTML report and the workbook have them all."]
        footnote = [*(cut if shown < len(table) else []), *notes]
        above = box.height - _footnote_height(box, footnote) - axis_room
        room = Box(box.left, box.top, box.width - width, above)
        (grid,) = text.measure([rows], room, size, even=True)
        if sum(grid.heights) <= room.height + 1:
            break
    _footnote(slide, box, footnote)
    text.add_table(slide, room, rows, grid)
    area = Box(room.left + room.width + 20, box.top + grid.heights[0], width - 40, sum(grid.heights[1:]))
    frame = Box(area.left - 20, box.top, width, sum(grid.heights) + axis_room)
    chart.add_chart(slide, frame, area, plot.read_rows(finding.figure, shown, area.width), finding.headline)
