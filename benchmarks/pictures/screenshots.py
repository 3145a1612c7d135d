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
    visitor.main.get_by_role("button", name="Open example").first.click()
    expect(visitor.main.get_by_role("button", name="Details").first).to_be_visible(timeout=LONGEST_JOB_MS)
    _wait_for_jobs(visitor)
    expect(visitor.main.get_by_text("Testing its predictions now")).to_have_count(0, timeout=LONGEST_JOB_MS)
    _photograph(visitor, "overview", _chart(visitor))


def _results(visitor: Visitor) -> None:
    visitor.main.get_by_role("button", name="Details").first.click()
    visitor.settle()
    expect(visitor.main.get_by_text("Testing its predictions now")).to_have_count(0, timeout=LONGEST_JOB_MS)
    _photograph(visitor, "answer", _chart(visitor))
    _tab(visitor, "By risk", "by-risk")
    _tab(visitor, "Over time", "over-time")
    _tab(visitor, "Every patient", "every-patient")
    _tab(visitor, "Distribution", "distribution")


def _who_benefits(visitor: Visitor) -> None:
    visitor.go("who_benefits")
    _photograph(visitor, "subgroups", _chart(visitor))
    visitor.open_tab("By covariate")
    visitor.choose("Covariate", "Age (years)")
    _tab(visitor, "By covariate", "by-covariate")


def _patient(visitor: Visitor) -> None:
    visitor.go("patient")
    visitor.choose("Sex", "Female")
    visitor.fill("Age (years)", 70)
    visitor.fill("Positive nodes", 6)
    _photograph(visitor, "patient", visitor.main.locator(".answer table").first)


def _calculator(visitor: Visitor, file: Path) -> None:
    visitor.go("report")
    visitor.main.get_by_text("Preview the calculator").click()
    visitor.settle()
    file.write_bytes(
        visitor.download(visitor.main.get_by_role("button", name="Save the calculator")).read_bytes()
    )
    page = visitor.context.new_page()
    page.goto(file.as_uri())
    page.get_by_label("Sex").select_option(label="Female")
    page.get_by_label("Age").fill("70")
    page.get_by_label("Positive nodes").fill("6")
    expect(page.locator("#answer")).to_contain_text("Positive nodes: 6")
    page.evaluate("document.activeElement.blur()")
    foot = page.locator("#answer .verdicts").first.bounding_box()
    clip = {"x": 0, "y": 0, "width": WINDOW["width"], "height": foot["y"] + foot["height"] + MARGIN}
    images.save("calculator", page.screenshot(clip=clip))


def take(folder: Path) -> None:
    """`folder` gets the server's data and log."""
    with serving(folder, env={"BENEFITLENS_VALIDATE": "1"}) as server, sync_playwright() as playwright:
        visitor = Visitor(launch_chromium(playwright, ["chromium-headless-shell"]), server, viewport=WINDOW)
        for step in (_open_example, _results, _who_benefits, _patient):
            step(visitor)
        _calculator(visitor, folder.resolve() / "calculator.html")
