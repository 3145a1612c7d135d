"""The Report page's files, a chart's own files, and the report on paper."""

import re

import psutil
import pytest
from playwright.sync_api import expect

import engine
from dashboard.questions.answers import did_it_work
from dashboard.reports import formats
from tests.reports import files
from tests.trials import small_fit
from tests.whole_trials import competing_fit, whole_fit


def test_the_files_follow_the_pages_choices_and_hold_patients_only_when_asked(visitor):
    def download(label):
        return visitor.download(visitor.main.get_by_role("button", name=label, exact=True)).read_bytes()

    visitor.open_fit(small_fit())
    visitor.fill("Horizon", 123)
    answer = did_it_work(small_fit(), 123).headline
    assert b"<svg" in download("Save chart as SVG") and download("Save chart as PNG").startswith(b"\x89PNG")
    visitor.go("report")
    assert answer in visitor.text() and "has not converged" in visitor.text()
    expect(visitor.main.get_by_text("Holds patient data")).to_have_count(2)
    for suffix, label in (
        (".html", "HTML report"),
        (".pptx", "PowerPoint slides"),
        (".xlsx", "Excel workbook"),
    ):
        text = files.readable_text(suffix, download(label))
        assert answer in text and "at 123 " in text and "P017" not in text
    assert b"P017" in download("Each patient (CSV)")
    assert engine.load(download("Saved analysis")).trial.digest == small_fit().trial.digest

    assert b"Virtual twins" not in download("HTML report")
    visitor.main.get_by_text("Include every analysis").click()
    visitor.settle()
    assert b"Virtual twins" in download("HTML report")

    visitor.main.get_by_text("Include patient IDs and rows").click()
    expect(visitor.main.get_by_text("Holds patient data")).to_have_count(4)
    visitor.settle()
    assert b"P017" in files.every_byte(download("Excel workbook"))
    assert b"P017" not in files.every_byte(download("PowerPoint slides"))


@pytest.mark.parametrize("fit", [competing_fit, whole_fit])
def test_the_report_prints_in_15_pages(browser, tmp_path, fit):
    formats.save(fit(), tmp_path / "report.html", by="age")
    with browser.new_page() as page:
        page.goto((tmp_path / "report.html").as_uri())
        expect(page.locator(".js-plotly-plot")).to_have_count(page.locator(".chart").count())
        for paper in ("A4", "Letter"):
            assert 5 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) <= 15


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
