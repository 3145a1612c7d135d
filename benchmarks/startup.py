"""Start-up in a real browser: a first start to the colon example's result, and later starts to a usable page.

python -m benchmarks.startup
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from tests.browser.driver import PATIENCE_MS, Visitor, launch_chromium, serving

LATER_STARTS = 3


def start(browser: Browser, compiled: str) -> tuple[float, float]:
    """Seconds from the command to the Start page, and to the example's first chart. No fit is cached."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        with serving(Path(folder), env={"NUMBA_CACHE_DIR": compiled}) as server:
            visitor = Visitor(browser, server)
            visitor.page.goto(server.url)
            example = visitor.main.get_by_role("button", name="Open example").first
            example.wait_for()
            usable = time.perf_counter() - began
            example.click()
            visitor.main.locator(".js-plotly-plot .trace").first.wait_for(timeout=PATIENCE_MS)
            result = time.perf_counter() - began
            visitor.context.close()
    return usable, result


def main() -> None:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as compiled:
        browser = launch_chromium(playwright) or sys.exit("This needs Chromium.")
        first, *later = (start(browser, compiled) for _ in range(1 + LATER_STARTS))
    usable, result = map(statistics.median, zip(*later, strict=True))
    print("| seconds from the command | to a usable page | to the colon example's result |\n|---|---|---|")
    print(f"| first start, nothing compiled | {first[0]:.1f} | {first[1]:.1f} |")
    print(f"| later starts, median of {LATER_STARTS} | {usable:.1f} | {result:.1f} |")


if __name__ == "__main__":
    main()
