"""Text and tables that fit their boxes. With no renderer at hand, sizes are worked out from the font."""

import html
import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls, qn
from pptx.util import Length, Pt

INK, QUIET, ACCENT, RULE, ALARM, ALARM_PALE = "1C2730", "4D5B66", "0B6E75", "D5DDE3", "B3261E", "FDECEA"
LEADING = 1.2  # a line's height, in font sizes
SMALLEST = 9
# Where Arial is missing, the usual stand-in is DejaVu Sans, or Verdana. Each is up to this much wider.
FALLBACK_WIDTH, FALLBACK_BOLD_WIDTH = 1.08, 1.24
CELL_SIDE, CELL_END = 6, 2  # a table cell's margins
_PLAIN_TABLE = "{2D5ABB26-0587-4C30-8999-92F81FD0307C}"  # PowerPoint's "No Style, No Grid"
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


class Box(NamedTuple):
    """In points."""

    left: float
    top: float
    width: float
    height: float

    @property
    def lengths(self) -> tuple[Length, ...]:
        return tuple(Length(round(12700 * part)) for part in self)

    def below(self, height: float) -> "Box":
        return self._replace(top=self.top + height, height=self.height - height)

    def beside(self, width: float) -> "Box":
        return self._replace(left=self.left + width, width=self.width - width)


class Paragraph(NamedTuple):
    text: str
    colour: str = INK
    bold: bool = False
    bullet: bool = False
    scale: float = 1  # of its type, against that of its box
    gap: float = 0.6  # above it, in font sizes


def clean(text: object) -> str:
    return _NOT_XML.sub(" ", str(text))


def plain(label: str | None) -> str:
    """A Plotly label as text. A user's own brackets are escaped there, so every tag is ours."""
    return clean(html.unescape(re.sub(r"<[^>]*>", "", (label or "").replace("<br>", " "))))


def width(text: str, size: float) -> float:
    """In Arial, erring on the wide side."""

    def letter(mark: str) -> float:
        if mark in "fijlrtI .,:;()'-/[]!":
            return 0.33
        return 0.95 if mark in "mwMW%@" or ord(mark) > 0x2E80 else 0.73 if mark.isupper() else 0.59

    return size * sum(map(letter, text))


def shorten(text: str, room: float, size: float) -> str:
    tries = (text, *(text[:end].rstrip() + "…" for end in range(len(text), -1, -1)))
    return next((each for each in tries if width(each, size) <= room), "…")


def lines(text: str, room: float, size: float) -> int:
    count, used = 1, 0.0
    for word in text.split():
        needed = width(word, size)
        if used and used + needed > room:
            count, used = count + 1, 0.0
        count += math.ceil(needed / room) - 1
        used += needed % room + width(" ", size)
    return count


def _widening(bold: bool) -> float:
    return FALLBACK_BOLD_WIDTH if bold else FALLBACK_WIDTH


def height(paragraphs: Sequence[Paragraph], room: float, size: float) -> float:
    rows = sum(
        each.scale * lines(each.text, room - size * each.bullet, size * each.scale * _widening(each.bold))
        for each in paragraphs
    )
    return size * (LEADING * rows + sum(each.gap for each in paragraphs[1:]))


def fitting_size(paragraphs: Sequence[Paragraph], box: Box, largest: int) -> int:
    sizes = range(largest, SMALLEST, -1)
    return next((size for size in sizes if height(paragraphs, box.width, size) <= box.height), SMALLEST)


def style_font(font: Any, size: float, colour: str = INK, bold: bool = False) -> None:
    font.size, font.bold, font.color.rgb = Pt(size), bold, RGBColor.from_string(colour)


def fill(frame: Any, paragraphs: Sequence[Paragraph], size: float) -> None:
    for index, each in enumerate(paragraphs):
        paragraph = frame.add_paragraph() if index else frame.paragraphs[0]
        paragraph.space_before = Pt(each.gap * size if index else 0)
        style_font(paragraph.font, round(size * each.scale), each.colour, each.bold)
        run = paragraph.add_run()
        run.text = clean(each.text) or " "  # an empty cell would take the default size, and grow
        style_font(run.font, round(size * each.scale), each.colour, each.bold)
        if each.bullet:
            settings = paragraph._p.pPr
            settings.attrib.update({"marL": str(Pt(size)), "indent": str(-Pt(size))})
            settings.find(qn("a:defRPr")).addprevious(parse_xml(f'<a:buChar {nsdecls("a")} char="•"/>'))


def without_margins(frame: Any) -> None:
    frame.word_wrap, frame.auto_size = True, MSO_AUTO_SIZE.NONE
    frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0


def add_text(slide: Any, box: Box, paragraphs: Sequence[Paragraph], largest: int = 16) -> Any:
    shape = slide.shapes.add_textbox(*box.lengths)
    without_margins(shape.text_frame)
    fill(shape.text_frame, paragraphs, fitting_size(paragraphs, box, largest))
    return shape


def anchor_at_foot(shape: Any) -> None:
    shape.text_frame.vertical_anchor = MSO_ANCHOR.BOTTOM


class Grid(NamedTuple):
    """A table's measurements."""

    size: int
    widths: list[float]
    heights: list[float]


Rows = Sequence[Sequence[str]]


def measure(tables: Sequence[Rows], box: Box, largest: int, *, even: bool = False) -> list[Grid]:
    """The largest type at which each fits in such a box. With `even`, body rows are of one height."""
    count = max(map(len, tables))
    for size in range(largest, SMALLEST - 1, -1):
        grids = [_tight_grid(rows, box.width, size, even) for rows in tables]
        spare = box.height - max(sum(grid.heights) for grid in grids)
        if spare >= 0.1 * size * count:
            break
    padding = min(1.3 * size, max(0, spare) / count)
    return [grid._replace(heights=[each + padding for each in grid.heights]) for grid in grids]


def _tight_grid(rows: Rows, room: float, size: int, even: bool) -> Grid:
    def across(row: int) -> float:
        return size * _widening(bold=not row)

    widths = _column_widths(rows, room, across)
    counts = [
        max(lines(cell, widths[j] - 2 * CELL_SIDE, across(i)) for j, cell in enumerate(row))
        for i, row in enumerate(rows)
    ]
    if even:
        counts[1:] = [max(counts[1:])] * len(counts[1:])
    return Grid(size, widths, [LEADING * size * count + 2 * CELL_END + 1 for count in counts])


def _column_widths(rows: Rows, room: float, size: Callable[[int], float]) -> list[float]:
    """Headings wrap before cells do, and the widest columns give way first."""
    wanted = []
    for heading, *cells in zip(*rows, strict=True):
        whole = [width(text, size(1)) for text in cells] + [width(word, size(0)) for word in heading.split()]
        wanted.append(max(*whole, width(heading, size(0)) / 2.4) + 2 * CELL_SIDE + 1)
    cap = max(wanted)
    while sum(min(each, cap) for each in wanted) > room:
        cap *= 0.97
    total = sum(min(each, cap) for each in wanted)
    return [min(each, cap) * room / total for each in wanted]


def add_table(slide: Any, box: Box, rows: Rows, grid: Grid) -> None:
    place = box._replace(height=sum(grid.heights))
    table = slide.shapes.add_table(len(rows), len(grid.widths), *place.lengths).table
    table.first_row, table.horz_banding = True, False
    table._tbl.tblPr.find(qn("a:tableStyleId")).text = _PLAIN_TABLE
    for column, points in zip(table.columns, grid.widths, strict=True):
        column.width = Pt(points)
    for index, (row, texts) in enumerate(zip(table.rows, rows, strict=True)):
        row.height = Pt(grid.heights[index])
        for cell, text in zip(row.cells, texts, strict=True):
            fill(cell.text_frame, [Paragraph(text, INK if index else ACCENT, not index)], grid.size)
            cell.margin_left = cell.margin_right = Pt(CELL_SIDE)
            cell.margin_top = cell.margin_bottom = Pt(CELL_END)
            cell.vertical_anchor = MSO_ANCHOR.MIDDLE
            _rule_under(cell, RULE if index else ACCENT)


def _rule_under(cell: Any, colour: str) -> None:
    sides = [f"<a:ln{side} {nsdecls('a')} w='0'><a:noFill/></a:ln{side}>" for side in "LR"]
    under = f"<a:lnB {nsdecls('a')} w='12700'><a:solidFill><a:srgbClr val='{colour}'/></a:solidFill></a:lnB>"
    cell._tc.get_or_add_tcPr().extend(map(parse_xml, [*sides, under]))
