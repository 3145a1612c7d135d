"""Start-up in a real browser, from the command to the colon example's result.

python -m benchmarks.startup [--later 3]

The example shows a quick look, and then its full run. Every start but the last has an empty data folder.
"""

import argparse
import compileall
import statistics
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

import dashboard
import engine
from tests.browser.driver import PATIENCE_MS, SETTLING_SECONDS, Visitor, launch_chromium, serving


def start(browser: Browser, compiled: str, folder: Path) -> list[float]:
    """Seconds to the Start page, to the example's first chart, and to the page of its full run."""
    folder.mkdir(exist_ok=True)
    began, seconds = time.perf_counter(), []
    with serving(folder, env={"NUMBA_CACHE_DIR": compiled}) as server:
        visitor = Visitor(browser, server)
        visitor.page.goto(server.url)
        example = visitor.main.get_by_role("button", name="Open example").first
        example.wait_for()
        seconds.append(time.perf_counter() - began)
        example.click()
        visitor.main.locator(".js-plotly-plot .trace").first.wait_for(timeout=PATIENCE_MS)
        seconds.append(time.perf_counter() - began)
        visitor.wait_for_jobs()
        seconds.append(time.perf_counter() - began - SETTLING_SECONDS)
        visitor.context.close()
    return seconds


def show(label: str, *starts: list[float]) -> None:
    medians = (f"{statistics.median(each):.1f}" for each in zip(*starts, strict=True))
    print(f"| {label} | {' | '.join(medians)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--later", type=int, default=3, help="how many later starts")
    later = parser.parse_args().later
    for package in (engine, dashboard):  # as an installation does
        compileall.compile_dir(package.__path__[0], quiet=1)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as root:
        browser = launch_chromium(playwright, ["chromium-headless-shell"]) or sys.exit("This needs Chromium.")

        def start_in(name: object) -> list[float]:
            return start(browser, str(Path(root, "kernels")), Path(root, str(name)))

        print("| seconds from the command | to a usable page | to a result | to the full run's |")
        print("|---|---|---|---|")
        show("first start, nothing compiled", start_in("first"))
        show(f"later starts, median of {later}", *map(start_in, range(later)))
        show("a later start that finds the example's fit stored", start_in("first"))


if __name__ == "__main__":
    main()
