"""Opens calculators in Chromium, for the other benchmarks here."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

import engine
from dashboard.reports.calculator import Calculator
from tests.browser.driver import SCREEN, launch_chromium


@contextmanager
def browser_tab() -> Iterator[Page]:
    with sync_playwright() as playwright:
        chromium = launch_chromium(playwright, prefer=["chromium-headless-shell"])
        yield chromium.new_page(viewport=SCREEN)
        chromium.close()


def show(tab: Page, calculator: Calculator) -> None:
    """From a disk, as far as its first answer."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "calculator.html")
        path.write_bytes(calculator.page)
        tab.goto(path.as_uri())
        tab.wait_for_selector(".headline")


def each_model(paths: list[Path]) -> Iterator[tuple[str, engine.Fit | engine.WholeFit]]:
    """Every model that each analysis holds, with a name."""
    for path in paths:
        analysis = engine.load(path)
        first = analysis if isinstance(analysis, engine.Fit) else analysis.comparison()
        yield f"{path.stem}, {first.settings.model}", analysis
        for model, other in first.alternatives.items():
            yield f"{path.stem}, {model}", other if first is analysis else analysis.led_by(model)
