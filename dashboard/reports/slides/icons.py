"""A patient's 100 icons on each arm, as shapes that can be edited."""

from collections.abc import Sequence
from typing import Any

from pptx.dml.color import RGBColor
from pptx.enum.shapes import MSO_SHAPE
from pptx.oxml.ns import qn
from pptx.util import Pt

from dashboard.questions.patient.answer import Json
from dashboard.reports.slides import text
from dashboard.reports.slides.text import Box, Paragraph

GREY = "79818C"
GAP, NAME_ROOM, KEY_ROW = 24, 40, 34
LARGEST = 230  # points across


def add_arrays(slide: Any, box: Box, arrays: Sequence[Json]) -> None:
    """Side by side, each under its arm's name and over its key."""
    width = (box.width - GAP * (len(arrays) - 1)) / len(arrays)
    side = min(width, LARGEST, box.height - NAME_ROOM - 8 - KEY_ROW * len(arrays[0]["key"]))
    name_box, key_box = Box(0, 0, width, NAME_ROOM - 6), Box(0, 0, width - 20, KEY_ROW - 2)
    names = [Paragraph(array["name"], bold=True) for array in arrays]
    name_size = min(text.fitting_size([name], name_box, 18) for name in names)
    key_size = min(text.fitting_size([_key(entry)], key_box, 16) for entry in arrays[0]["key"])
    for at, array in enumerate(arrays):
        own, step = box.beside(at * (width + GAP))._replace(width=width), side / 10
        name = text.add_text(slide, own._replace(height=name_box.height), [names[at]], name_size)
        text.anchor_at_foot(name)
        group = slide.shapes.add_group_shape()
        group._element.xpath(".//p:cNvPr")[0].set("descr", text.clean(array["description"]))
        for index, kind in enumerate(array["icons"]):
            row, column = divmod(index, 10)
            place = Box(own.left + column * step, own.top + NAME_ROOM + row * step, 0.84 * step, 0.84 * step)
            _icon(group, place, kind, array["colour"])
        for index, entry in enumerate(array["key"]):
            line = own.below(NAME_ROOM + side + 8 + index * KEY_ROW)._replace(height=KEY_ROW - 2)
            _icon(slide, Box(line.left, line.top + 2, 13, 13), entry["kind"], array["colour"])
            text.add_text(slide, line.beside(20), [_key(entry)], key_size)


def _key(entry: Json) -> Paragraph:
    return Paragraph(f"{entry['label']}: {entry['count']}")


def _icon(holder: Any, place: Box, kind: str, colour: str) -> None:
    """A disc is the good outcome, a ring the bad one, a square a competing event."""
    shape = holder.shapes.add_shape(
        MSO_SHAPE.RECTANGLE if kind == "competing" else MSO_SHAPE.OVAL, *place.lengths
    )
    edge = colour.lstrip("#") if kind == "good" else GREY
    shape._element.remove(shape._element.find(qn("p:style")))  # the theme's shadow
    shape.line.color.rgb, shape.line.width = RGBColor.from_string(edge), Pt(1.25)
    shape.fill.solid()
    shape.fill.fore_color.rgb = RGBColor.from_string("FFFFFF" if kind == "bad" else edge)
