"""Team reports hold no patients, and users' text stays text."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from dashboard.reports import contents, patient_sheet
from dashboard.reports.spreadsheet_text import csv_bytes
from tests.reports import files
from tests.reports.files import AGE, CONTROL, MEASURE, SEX, TREATED, hostile_fit, written


@pytest.mark.parametrize("suffix", [".html", ".pptx", ".xlsx"])
def test_no_id_is_anywhere_in_a_team_report(suffix):
    source = hostile_fit().trial.source
    assert all("SECRET" in str(source[part]) for part in ("warnings", "excluded", "arguments"))
    data = written(suffix, hostile_fit())
    assert b"SECRET" not in files.every_byte(data)
    assert "had no match" in files.readable_text(suffix, data)


@pytest.mark.parametrize("suffix", [".html", ".xlsx"])
def test_patients_are_there_when_asked_for_and_the_file_says_so(suffix):
    text = files.readable_text(suffix, written(suffix, hostile_fit(), identify=True))
    assert all(name in text for name in hostile_fit().trial.ids)
    assert "holds patient IDs" in text and "holds no patient" not in text


def test_charts_and_tables_carry_patients_own_estimates_only_when_asked():
    own = np.exp(hostile_fit().effect_draws().mean(axis=0))

    def share_shown(identify):
        findings = contents.gather(hostile_fit(), MEASURE, identify=identify).findings.values()
        parts = [np.asarray(t[axis]) for f in findings if f.figure for t in f.figure.data for axis in "xy"]
        parts += [f.numbers[name].to_numpy() for f in findings if f.numbers is not None for name in f.numbers]
        numbers = np.concatenate([part for part in parts if part.dtype.kind == "f"])
        return np.isclose(own[:, None], numbers, rtol=2e-6, atol=0).any(axis=1).mean()

    assert share_shown(identify=True) == 1
    assert share_shown(identify=False) < 0.5  # patients who share the median of their pool


@pytest.mark.parametrize("suffix", [".html", ".pptx", ".xlsx"])
def test_hostile_names_are_shown_as_typed(suffix):
    text = files.readable_text(suffix, written(suffix, hostile_fit()))
    assert [name for name in (CONTROL, TREATED, AGE, SEX) if name not in text] == []


def test_pages_gain_no_markup_and_refer_to_nothing_outside():
    fit = hostile_fit()
    x = fit.trial.x[0]
    sheet = patient_sheet.sheet(patient_sheet.answer_for(fit, x, np.zeros(len(x), bool), [200]), TREATED)
    for page in map(files.Page, (written(".html", fit), sheet.encode())):
        assert TREATED in page.text and not {"b", "i", "r", "img", "link"} & set(page.tags)
        assert [url for name, url in page.attributes if name in ("src", "href") and url[0] != "#"] == []


def test_no_workbook_has_a_formula_or_an_outside_link():
    deck = files.slides(written(".pptx", hostile_fit()))
    inner = [chart.part.chart_workbook.xlsx_part.blob for slide in deck for chart in files.charts(slide)]
    assert CONTROL in files.readable_text(".xlsx", inner[0])
    for data in (written(".xlsx", hostile_fit(), identify=True), *inner):
        unpacked = files.every_byte(data)
        assert b"<f>" not in unpacked and b'TargetMode="External"' not in unpacked


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *((text, f"'{text}") for text in ("=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1")),
        *((text, text) for text in ("-0.5", "+", "a=b", "<b>x</b>", 'a,"b"\nc', "Müller")),
    ],
)
def test_csv_cells_and_headings_cannot_be_formulas(cell, expected):
    text = csv_bytes(pd.DataFrame({cell: [cell], "number": [-1.5]})).decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(text))) == [[expected, "number"], [expected, "-1.5"]]
