"""How quickly the pages answer in a real browser, on the simulated heart-failure trial.

python -m benchmarks.pages [--patients 62490]

Each time runs from the click until the page has been drawn. The trial is uploaded and fitted with the
default settings in the same server, so its peak memory covers the whole job.
"""

import argparse
import re
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import psutil
from playwright.sync_api import Locator, sync_playwright

from benchmarks.heart_failure import simulate
from tests.browser.driver import SETTLING_SECONDS, Visitor, launch_chromium, serving


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status")
    if status.exists():
        return int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) / 1024
    memory = psutil.Process(pid).memory_info()
    return getattr(memory, "peak_wset", memory.rss) / 2**20  # macOS keeps no peak


def walk(visitor: Visitor, patients: int) -> None:
    server = psutil.Process(visitor.server.process.pid)

    def timed(label: str, step: Callable[..., object], *arguments: object) -> None:
        began, worked = time.perf_counter(), sum(server.cpu_times()[:2])
        step(*arguments)
        seconds = time.perf_counter() - began - SETTLING_SECONDS
        worked = sum(server.cpu_times()[:2]) - worked
        print(f"| {label} | {seconds:.2f} | {worked:.2f} | {peak_megabytes(server.pid):,.0f} |", flush=True)

    def fit() -> None:
        visitor.main.get_by_role("button", name="Run", exact=True).click()
        visitor.page.wait_for_url("**/results", timeout=0)

    def click(target: Locator) -> None:
        target.click()
        visitor.settle()

    frame = simulate(patients, seed=1)
    file = frame.to_csv(index=False).encode()
    visitor.visit()
    while server.cpu_percent(0.5) > 10:  # a user takes longer to find a file than the sampler to load
        pass
    print("| step | seconds | server's CPU seconds | server's peak MB so far |\n|---|---|---|---|")
    timed("upload, and confirm the event", visitor.upload_trial, "trial.csv", file, "Event")
    timed("Model", visitor.go, "model")
    timed("the fit", fit)
    for name in ("results", "who_benefits", "patient", "checks", "report"):
        timed(f"{name}: first draw", visitor.arrive if name == "results" else visitor.go, name)
        tabs = visitor.tabs()
        for tab in tabs[1:] + tabs[:1]:
            timed(f"{name}: {tab}", visitor.open_tab, tab)
    timed("results: drawn again", visitor.go, "results")
    timed("results: another scale", click, visitor.open_choices("Scale").get_by_text("Survival gain"))
    timed("results: another horizon", visitor.fill, "Horizon", 2)
    visitor.go("patient")
    visitor.main.get_by_text("In the trial", exact=True).click()
    visitor.settle()
    for row in (10, patients - 1):
        timed("patient: look-up by ID", visitor.fill, "Patient ID", str(frame["Patient"].iloc[row]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patients", type=int, default=6249, help="62490 is ten times the paper's")
    patients = parser.parse_args().patients
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = launch_chromium(playwright) or sys.exit("This needs Chromium.")
        with serving(Path(folder)) as server:
            walk(Visitor(browser, server), patients)


if __name__ == "__main__":
    main()
