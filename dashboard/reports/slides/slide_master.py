"""What every slide shares: the wide page, its title, its footer and any warning."""

import copy
import io
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from pptx import Presentation
from pptx.dml.color import RGBColor
from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.util import Pt

from dashboard.reports.slides import text
from dashboard.reports.slides.text import Box, Paragraph
from dashboard.wording.notices import DISCLAIMER

WIDTH, HEIGHT, MARGIN = 960, 540, 44
_ROOM = WIDTH - 2 * MARGIN
TOPIC, TITLE = Box(MARGIN, 20, _ROOM, 16), Box(MARGIN, 38, _ROOM, 64)
ALARM = Box(0, 0, WIDTH, 18)
BODY = Box(MARGIN, 110, _ROOM, 392)
COVER_TITLE, COVER_ORIGIN = Box(MARGIN, 70, _ROOM, 150), Box(MARGIN, 244, _ROOM, 140)
_FOOTERS = {
    PP_PLACEHOLDER.FOOTER: Box(MARGIN, 512, _ROOM - 60, 16),
    PP_PLACEHOLDER.SLIDE_NUMBER: Box(WIDTH - MARGIN - 50, 512, 50, 16),
}


def _move(shape: Any, box: Box) -> None:
    shape.left, shape.top, shape.width, shape.height = box.lengths
    text.without_margins(shape.text_frame)


def _set(placeholder: Any, box: Box, paragraphs: Sequence[Paragraph], largest: int) -> float:
    """Returns the height of the text."""
    size = text.fitting_size(paragraphs, box, largest)
    text.fill(placeholder.text_frame, paragraphs, size)
    for paragraph in placeholder.text_frame.paragraphs:
        paragraph.alignment = PP_ALIGN.LEFT
    return text.height(paragraphs, box.width, size)


class Deck:
    def __init__(self, title: str, alarm: str) -> None:
        self._alarm = alarm
        self._file: Any = Presentation()
        self._file.slide_width, self._file.slide_height = Pt(WIDTH), Pt(HEIGHT)
        about = self._file.core_properties
        about.title, about.comments = text.clean(title)[:255], DISCLAIMER
        about.author = about.last_modified_by = "Benefit Lens"
        about.created = about.modified = datetime.now(UTC)
        self._restyle_template()

    def _restyle_template(self) -> None:
        """python-pptx starts from a 4:3 template in Calibri, which not every computer has."""
        master, layouts = self._file.slide_master, self._file.slide_layouts
        self._cover, self._titled = layouts.get_by_name("Title Slide"), layouts.get_by_name("Title Only")
        for layout in [each for each in layouts if each.name not in ("Title Slide", "Title Only")]:
            layouts.remove(layout)
        places = _FOOTERS | {
            PP_PLACEHOLDER.TITLE: TITLE,
            PP_PLACEHOLDER.BODY: BODY,
            PP_PLACEHOLDER.CENTER_TITLE: COVER_TITLE,
            PP_PLACEHOLDER.SUBTITLE: COVER_ORIGIN,
        }
        for holder in (master, *layouts):
            for shape in list(holder.placeholders):
                kind = shape.placeholder_format.type
                if kind in places:
                    _move(shape, places[kind])
                    is_cover = kind == PP_PLACEHOLDER.CENTER_TITLE
                    shape.text_frame.vertical_anchor = MSO_ANCHOR.BOTTOM if is_cover else MSO_ANCHOR.TOP
                else:
                    shape._element.getparent().remove(shape._element)
        (heading,) = master._element.xpath("p:txStyles/p:titleStyle/a:lvl1pPr")
        heading.set("algn", "l")
        heading[-1].attrib.update({"sz": "2400", "b": "1"})
        theme = master.part.part_related_by(RELATIONSHIP_TYPE.THEME)
        theme._blob = re.sub(b'(?<=<a:latin typeface=")Calibri', b"Arial", theme.blob)

    def cover(self, title: str, origin: Sequence[str]) -> Any:
        slide = self._file.slides.add_slide(self._cover)
        slide.background.fill.solid()
        slide.background.fill.fore_color.rgb = RGBColor.from_string(text.ACCENT)
        _set(slide.shapes.title, COVER_TITLE, [Paragraph(title, "FFFFFF", bold=True)], 40)
        _set(slide.placeholders[1], COVER_ORIGIN, [Paragraph(line, "FFFFFF") for line in origin], 20)
        return slide

    def slide(
        self, topic: str, title: str, notes: Sequence[str], warnings: Sequence[str] = (), alarm: bool = True
    ) -> tuple[Any, Box]:
        """A new slide, and the room under its title and warnings."""
        slide = self._file.slides.add_slide(self._titled)
        taken = _set(slide.shapes.title, TITLE, [Paragraph(title, bold=True)], 24)
        _move(slide.shapes.title, TITLE._replace(height=min(taken + 4, TITLE.height)))
        if topic:
            text.add_text(slide, TOPIC, [Paragraph(topic, text.ACCENT, bold=True)], 13)
        self._add_footers(slide)
        slide.notes_slide.notes_text_frame.text = text.clean("\n".join([*warnings, *notes]))
        if alarm and self._alarm:
            standing = Paragraph(f"Warning: {self._alarm} See slide 2.", text.ALARM, bold=True)
            _redden(text.add_text(slide, ALARM, [standing], 12), MARGIN)
        return slide, warn(slide, BODY.below(min(0, taken + 8 - TITLE.height)), warnings)

    def _add_footers(self, slide: Any) -> None:
        for offset, original in enumerate(self._titled.placeholders):
            if original.placeholder_format.type in _FOOTERS:
                element = copy.deepcopy(original._element)
                element.xpath(".//p:cNvPr")[0].set("id", str(10 + offset))
                slide.shapes._spTree.append(element)
        footer, number = list(slide.placeholders)[-2:]
        _set(
            footer,
            _FOOTERS[PP_PLACEHOLDER.FOOTER],
            [Paragraph(f"Benefit Lens. {DISCLAIMER}", text.QUIET)],
            10,
        )
        number._element.xpath(".//a:fld/a:t")[0].text = str(len(self._file.slides))

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        self._file.save(buffer)
        return buffer.getvalue()


def warn(slide: Any, box: Box, warnings: Sequence[str]) -> Box:
    """A red panel at the top of the box, if there is anything to say. Returns the room under it."""
    if not warnings:
        return box
    paragraphs = [Paragraph(f"Warning: {warning}", text.ALARM, bold=True) for warning in warnings]
    inside = Box(0, 0, box.width - 20, min(110, box.height))
    size = text.fitting_size(paragraphs, inside, 13)
    height = text.height(paragraphs, inside.width, size) + 12
    _redden(text.add_text(slide, box._replace(height=height), paragraphs, size), 10)
    return box.below(height + 8)


def _redden(panel: Any, margin: float) -> None:
    panel.text_frame.margin_left = panel.text_frame.margin_right = Pt(margin)
    panel.text_frame.vertical_anchor = MSO_ANCHOR.MIDDLE
    panel.fill.solid()
    panel.fill.fore_color.rgb = RGBColor.from_string(text.ALARM_PALE)
