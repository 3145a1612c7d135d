"""The ways in which a finding fills a slide."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pptx.enum.text import PP_ALIGN

from dashboard.questions.finding import Finding
from dashboard.questions.patient.answer import Json
from dashboard.reports.slides import chart, icons, plot, text
from dashboard.reports.slides.kinds import ForestSlide
from dashboard.reports.slides.text import Box, Paragraph

ASIDE, WIDE_ASIDE, GAP = 250, 310, 24
FOREST_WIDTH, NARROW_FOREST_WIDTH = 270, 220
RISK_SIZE, RISK_ROW = 12, 19
MOST_ROWS, MOST_FOREST_ROWS = 14, 20
MOST_COLUMNS = 7
MOST_ARRAYS = 4
TICK_ROOM, FAVOURS_ROOM = 22, 32


def _aside(slide: Any, box: Box, points: Sequence[str], reading: Sequence[str] = ()) -> None:
    """The points, then as much on how to read the slide as fits. The notes have all of it."""
    paragraphs = [Paragraph(point) for point in points if point]
    scale = 0.8 if paragraphs else 0.9
    for line in reading:
        longer = [*paragraphs, Paragraph(line, text.QUIET, scale=scale)]
        if paragraphs and text.height(longer, box.width, 15) > box.height:
            break
        paragraphs = longer
    if paragraphs:
        text.add_text(slide, box, paragraphs, 17)


def _footnote_height(box: Box, lines: Sequence[str]) -> float:
    """With the gap above it."""
    return text.height([Paragraph(" ".join(lines))], box.width, 12) + 8 if lines else 0


def _footnote(slide: Any, box: Box, lines: Sequence[str]) -> Box:
    """Small print at the foot of the box. Returns the room above it."""
    above = box.height - _footnote_height(box, lines)
    if lines:
        text.add_text(slide, box.below(above + 7), [Paragraph(" ".join(lines), text.QUIET)], 12)
    return box._replace(height=above)


def with_chart(slide: Any, box: Box, finding: Finding, points: Sequence[str], reading: Sequence[str]) -> None:
    _aside(slide, box.beside(box.width - ASIDE).below(6), points, reading)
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
    centres = [area.left + area.width * axis.share(at) for at in axis.ticks]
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
        notes = ["Cut short: the workbook has the whole table.", *notes]
    box = _footnote(slide, box, notes)._replace(width=(box.width + GAP) / len(tables) - GAP)
    written = [_rows(table.iloc[:MOST_ROWS, :MOST_COLUMNS]) for table in tables]
    size = 18 if len(written[0][0]) <= 4 else 16
    for at, (rows, grid) in enumerate(zip(written, text.measure(written, box, size), strict=True)):
        text.add_table(slide, box._replace(left=box.left + at * (box.width + GAP)), rows, grid)


def with_forest(slide: Any, box: Box, content: ForestSlide, notes: Sequence[str]) -> None:
    """As many of the table's rows as fit, each level with its interval in the chart beside it.

    The last row always stays, as it is often the whole trial's.
    """
    table, figure = content.table, content.finding.figure
    width, size = (FOREST_WIDTH, 18) if table.shape[1] <= 4 else (NARROW_FOREST_WIDTH, 13)
    title = [Paragraph(text.plain(figure.layout.xaxis.title.text if figure else ""))]
    axis_room = chart.AXIS_ROOM + text.height(title, 0.9 * width, 12) - text.LEADING * 12
    if content.favours:  # which stand in place of the axis's title
        axis_room = TICK_ROOM + FAVOURS_ROOM
    for count in range(min(len(table), MOST_FOREST_ROWS), 0, -1):
        shown = [*range(count - 1), len(table) - 1]
        rows = _rows(table.iloc[shown])
        cut = [f"{count} of {len(table)} rows: the HTML report and the workbook have them all."]
        footnote = [*(cut if count < len(table) else []), *notes]
        above = box.height - _footnote_height(box, footnote) - axis_room
        room = Box(box.left, box.top, box.width - width, above)
        (grid,) = text.measure([rows], room, size, even=True)
        if sum(grid.heights) <= room.height + 1:
            break
    _footnote(slide, box, footnote)
    text.add_table(slide, room, rows, grid)
    area = Box(room.left + room.width + 20, box.top + grid.heights[0], width - 40, sum(grid.heights[1:]))
    frame = Box(area.left - 20, area.top - 4, width, area.height + 4 + axis_room)
    drawn = plot.read_rows(figure, shown, area.width)
    if content.favours:
        drawn.x.title = ""
        no_effect = area.left + area.width * drawn.x.share(1 if drawn.x.is_log else 0)
        under = Box(box.left, area.top + area.height + TICK_ROOM + 2, box.width + GAP, FAVOURS_ROOM)
        _add_favours(slide, under, no_effect, *content.favours)
    chart.add_chart(slide, frame, area, drawn, content.finding.headline)


def _add_favours(slide: Any, box: Box, middle: float, left: str, right: str) -> None:
    """On each side of the line of no effect, unless that leaves the right too little room."""
    before = min(middle - box.left, box.width - 130)
    places = box._replace(width=before - 8), box.beside(before + 8)
    sides = Paragraph(f"← Favours {left}"), Paragraph(f"Favours {right}\u00a0→")
    size = text.fitting_size(sides[1:], places[1], 14)
    for side, place, align in zip(sides, places, (PP_ALIGN.RIGHT, PP_ALIGN.LEFT), strict=True):
        text.add_text(slide, place, [side], size).text_frame.paragraphs[0].alignment = align


def with_patient(slide: Any, box: Box, endpoint: Json, points: Sequence[str], notes: Sequence[str]) -> None:
    """Icons for a chance; a table for a measurement, or for many arms."""
    box = _footnote(slide, box, notes)
    _aside(slide, box.beside(box.width - WIDE_ASIDE).below(12), points)
    box = box._replace(width=box.width - WIDE_ASIDE - GAP)
    if 0 < len(endpoint["arrays"]) <= MOST_ARRAYS:
        icons.add_arrays(slide, box, endpoint["arrays"])
        return
    rows = [[row["name"], row["cells"][0], row["cells"][2]] for row in endpoint["rows"]]
    table = pd.DataFrame(rows, columns=[*endpoint["headings"][:2], "Difference"])
    if endpoint["spreads"]:
        heading, spans = zip(
            *(each["description"].split(": ", 1) for each in endpoint["spreads"]), strict=True
        )
        table.insert(2, heading[0], spans)
    with_tables(slide, box, [table], ())
