"""Small fits with awkward text, and ways to read the files that are made from them."""

import io
import zipfile
from functools import cache
from html.parser import HTMLParser

import openpyxl
from pptx import Presentation

import engine
from dashboard.reports import formats
from engine.analysis.measures import Measure, Scale
from engine.data import Roles, Upload, read_trial
from tests.trials import SHORT, small_frame

MEASURE = Measure(Scale.TIME_RATIO, 200.0)
CONTROL, TREATED = "=1+1", "<b>x</b> ![a](b) $x$ {0} %s"
AGE, SEX = "</script><i>age", "<r>sex</r>"


@cache
def hostile_fit():
    """Its file names patients by ID in a filter and in a join's warnings."""
    frame = small_frame().rename(columns={"age": AGE, "sex": SEX})
    frame["id"] = "SECRET-" + frame["id"]
    frame["arm"] = frame["arm"].map({0: CONTROL, 1: TREATED})
    frame[SEX] = frame[SEX].map({"female": "@SUM(A1)", "male": "http://example.org"})
    outcomes, weights = frame.drop(columns="weight"), frame[["id", "weight"]][2:]
    roles = Roles(
        arm="arm",
        control=(CONTROL,),
        treated=(TREATED,),
        id="id",
        covariates=(AGE, SEX, "weight"),
        where=("id!=SECRET-P050",),
    )
    first, second = (part.to_csv(index=False).encode() for part in (outcomes, weights))
    return engine.fit(read_trial(Upload("trial.csv", first), roles, Upload("more.csv", second)), **SHORT)


@cache
def written(suffix, fit, measure=MEASURE, **options):
    return formats.write(suffix, fit, measure, **options)


def every_byte(data):
    """A file's contents, with those of any archive inside it unpacked."""
    if not data.startswith(b"PK"):
        return data
    archive = zipfile.ZipFile(io.BytesIO(data))
    return b"".join(every_byte(archive.read(name)) for name in archive.namelist())


class Page(HTMLParser):
    def __init__(self, data):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(data.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        if self.cdata_elem is None:
            self.text += data


def slides(data):
    return list(Presentation(io.BytesIO(data)).slides)


def slide_text(slide):
    frames = [shape.text_frame for shape in slide.shapes if shape.has_text_frame]
    frames += [
        cell.text_frame for shape in slide.shapes if shape.has_table for cell in shape.table.iter_cells()
    ]
    return "\n".join(frame.text for frame in frames)


def charts(slide):
    return [shape.chart for shape in slide.shapes if shape.has_chart]


def workbook(data):
    return openpyxl.load_workbook(io.BytesIO(data))


def cells(sheet):
    return [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]


def sheet_text(sheet):
    return "\n".join(str(cell.value) for cell in cells(sheet))


def readable_text(suffix, data):
    if suffix == ".html":
        return Page(data).text
    if suffix == ".pptx":
        return "\n".join(map(slide_text, slides(data)))
    return "\n".join(map(sheet_text, workbook(data)))
