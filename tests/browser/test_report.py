"""The Report page's files, a chart's own files, and the patient's sheet on paper."""

import re
import shutil
from dataclasses import replace

import psutil
from playwright.sync_api import expect

import engine
from tests.reports import files
from tests.trials import small_fit


def test_the_files_follow_the_pages_choices_and_hold_patients_only_when_asked(visitor):
    def download(label):
        return visitor.download(visitor.main.get_by_role("button", name=label, exact=True)).read_bytes()

    visitor.open_fit(small_fit())
    visitor.fill("Horizon", 123)
    answer = visitor.main.get_by_role("heading", level=3).first.inner_text().replace("\u2060", "")
    assert b"<svg" in download("Save chart as SVG") and download("Save chart as PNG").startswith(b"\x89PNG")
    visitor.go("report")
    assert "123" in answer and "has not converged" in visitor.text()
    expect(visitor.main.get_by_text("Holds patient data")).to_have_count(2)
    for suffix, label in (
        (".html", "HTML report"),
        (".pptx", "PowerPoint slides"),
        (".xlsx", "Excel workbook"),
    ):
        text = files.readable_text(suffix, download(label))
        assert answer in text and "P017" not in text
    assert b"P017" in download("Each patient (CSV)")
    assert engine.load(download("Saved analysis")).trial.digest == small_fit().trial.digest

    visitor.main.get_by_text("Include patient IDs and rows").click()
    expect(visitor.main.get_by_text("Holds patient data")).to_have_count(4)
    visitor.settle()
    assert b"P017" in files.every_byte(download("Excel workbook"))
    assert b"P017" not in files.every_byte(download("PowerPoint slides"))


def test_a_patients_sheet_prints_on_one_page_even_with_long_names_and_warnings(visitor, tmp_path):
    plain, label = small_fit(), "an infusion with a very long name, given every three weeks"
    trial = replace(plain.trial, control_label=f"No {label}", treated_label=label)
    visitor.open_fit(engine.Fit(trial, plain.settings, plain.draws))
    visitor.go("patient")
    sheet = tmp_path / "sheet.html"
    shutil.copy(visitor.download(visitor.main.get_by_role("button", name="One-page print-out")), sheet)
    visitor.page.goto(sheet.as_uri())
    expect(visitor.page.locator(".js-plotly-plot")).to_have_count(2)
    assert "did not pass all of our checks" in visitor.page.inner_text("main")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", visitor.page.pdf(format=paper))) == 1


def test_a_slow_file_says_that_it_is_being_written(visitor):
    visitor.open_fit(small_fit())
    visitor.go("report")
    button, server = visitor.main.get_by_role("button", name="Saved analysis"), visitor.server.process
    said = """(button, words) => {
      const style = getComputedStyle(button, "::after");
      return style.visibility == "visible" && style.content.includes(words);
    }"""
    assert not button.evaluate(said, "Writing the file")
    psutil.Process(server.pid).suspend()
    try:
        button.click()
        visitor.page.wait_for_function(f"it => ({said})(it, 'Writing the file')", arg=button.element_handle())
    finally:
        psutil.Process(server.pid).resume()
    expect(button).to_be_enabled()
