"""Follows the tutorial in a real browser, with every default, and photographs each step."""

from pathlib import Path

from playwright.sync_api import Locator, expect, sync_playwright

from benchmarks.pictures import images
from tests.browser.driver import Visitor, launch_chromium, serving

WINDOW = {"width": 1280, "height": 2200}  # tall, since Streamlit scrolls inside its own frame
MARGIN = 10
LONGEST_JOB_MS = 900_000


def _photograph(visitor: Visitor, name: str, last: Locator, first: Locator | None = None) -> None:
    """The window's width, from the top of `first` or of the window down to the foot of `last`."""
    visitor.page.mouse.move(0, 0)
    visitor.page.evaluate("document.activeElement.blur()")
    visitor.settle()
    top, foot = first.bounding_box()["y"] - MARGIN if first else 0, last.bounding_box()
    clip = {"x": 0, "y": top, "width": WINDOW["width"], "height": foot["y"] + foot["height"] + 2 - top}
    images.save(name, visitor.page.screenshot(clip=clip))


def _chart(visitor: Visitor) -> Locator:
    return visitor.main.get_by_test_id("stPlotlyChart").first


def _tab(visitor: Visitor, label: str, name: str) -> None:
    visitor.open_tab(label)
    _photograph(visitor, name, _chart(visitor), visitor.main.get_by_role("tablist"))


def _wait_for_jobs(visitor: Visitor) -> None:
    expect(visitor.main.get_by_text("This is a quick look")).to_have_count(0, timeout=LONGEST_JOB_MS)
    expect(visitor.main.get_by_role("button", name="Cancel")).to_have_count(0, timeout=LONGEST_JOB_MS)
    visitor.settle()


def _open_example(visitor: Visitor) -> None:
    visitor.visit()
    _photograph(
        visitor, "start", visitor.main.get_by_test_id("stHorizontalBlock").filter(has_text="Colon").first
    )
    visitor.main.get_by_role("button", name="Open example").first.click()
    expect(visitor.main.get_by_role("button", name="Details").first).to_be_visible(timeout=LONGEST_JOB_MS)
    _wait_for_jobs(visitor)
    _photograph(visitor, "overview", _chart(visitor))


def _results(visitor: Visitor) -> None:
    visitor.main.get_by_role("button", name="Details").first.click()
    visitor.settle()
    _photograph(visitor, "answer", visitor.main.get_by_role("button", name="Test it on Checks"))
    _tab(visitor, "Every patient", "every-patient")
    _tab(visitor, "Over time", "over-time")
    _tab(visitor, "Distribution", "distribution")
    _tab(visitor, "By risk", "by-risk")


def _who_benefits(visitor: Visitor) -> None:
    visitor.go("who_benefits")
    visitor.open_tab("Ranking")
    _photograph(visitor, "ranking", _chart(visitor))
    visitor.open_tab("By covariate")
    visitor.choose("Covariate", "Age")
    _tab(visitor, "By covariate", "by-covariate")
    _tab(visitor, "Subgroups", "subgroups")


def _patient(visitor: Visitor) -> None:
    visitor.go("patient")
    visitor.choose("Sex", "Female")
    visitor.fill("Age", 70)
    visitor.fill("Positive nodes", 6)
    _photograph(visitor, "patient", visitor.main.get_by_role("button", name="One-page print-out"))
    visitor.unfold("Two arms in detail")
    fold = visitor.main.get_by_test_id("stExpander").filter(has_text="Two arms in detail").first
    _photograph(visitor, "icons", fold.get_by_test_id("stPlotlyChart").first, fold)


def _checks_and_report(visitor: Visitor) -> None:
    visitor.go("checks")
    _photograph(visitor, "checks", _chart(visitor))
    visitor.go("report")
    _photograph(visitor, "report", visitor.main.get_by_test_id("stExpander").first)


def take(folder: Path) -> None:
    """`folder` gets the server's data and log."""
    with serving(folder) as server, sync_playwright() as playwright:
        visitor = Visitor(launch_chromium(playwright), server, viewport=WINDOW)
        for step in (_open_example, _results, _who_benefits, _patient, _checks_and_report):
            step(visitor)
