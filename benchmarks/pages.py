"""How quickly the pages answer in a real browser, on the simulated heart-failure trial.

python -m benchmarks.pages [--patients 62490] [--short] [--hurried]

Each time runs from the click until the page has been drawn. The trial is uploaded, fitted and reported in
one server, so its peak memory covers the whole job. Each click waits until the server is at rest, as it is
once a page has been read; with --hurried it follows the last at once.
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

import engine
from benchmarks.heart_failure import simulate
from tests.browser.driver import SETTLING_SECONDS, Visitor, launch_chromium, serving

PAGES = ("results", "who_benefits", "patient", "checks", "report")
REPORTS = ("HTML report", "Excel workbook", "PowerPoint slides")
PROMPT = 0.5  # seconds


def peak_megabytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status")
    if status.exists():
        return int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) / 1024
    memory = psutil.Process(pid).memory_info()
    return getattr(memory, "peak_wset", memory.rss) / 2**20  # macOS keeps no peak


class Walk:
    def __init__(self, visitor: Visitor, hurried: bool = False) -> None:
        self.hurried = hurried
        self.visitor, self.server = visitor, psutil.Process(visitor.server.process.pid)
        self.controls: dict[str, float] = {}

    def timed(self, label: str, step: Callable[..., object], *arguments: object) -> float:
        self.wait_for_rest()
        began, worked = time.perf_counter(), sum(self.server.cpu_times()[:2])
        step(*arguments)
        seconds = time.perf_counter() - began - SETTLING_SECONDS
        worked, peak = sum(self.server.cpu_times()[:2]) - worked, peak_megabytes(self.server.pid)
        print(f"| {label} | {seconds:.2f} | {worked:.2f} | {peak:,.0f} |", flush=True)
        return seconds

    def control(self, label: str, step: Callable[..., object], *arguments: object) -> None:
        self.controls[label] = self.timed(label, step, *arguments)

    def wait_for_rest(self) -> None:
        while not self.hurried and self.server.cpu_percent(0.4) > 10:
            pass

    def click(self, target: Locator) -> None:
        target.click()
        self.visitor.settle()

    def fit(self, file: bytes, short: bool) -> None:
        def run() -> None:
            visitor.main.get_by_role("button", name="Run", exact=True).click()
            visitor.page.wait_for_url("**/results*", timeout=0)
            visitor.arrive("results")

        visitor = self.visitor
        visitor.visit()
        self.timed("upload, and confirm the event", visitor.upload_trial, "trial.csv", file, "Event")
        self.timed("Model", visitor.go, "model")
        if short:
            self.click(visitor.main.get_by_text("Custom", exact=True))
            visitor.fill("Warm-up sweeps", 200)
            visitor.fill("Sweeps after warm-up", 500)
        self.timed("the fit, and Results", run)

    def choose(self, label: str, box: str, option: str) -> None:
        self.control(label, self.click, self.visitor.open_choices(box).get_by_text(option, exact=True))

    def pages(self, model: str, patient: str, horizon: float, covariate: str) -> None:
        visitor = self.visitor
        for name in PAGES:
            if name != "results":
                self.timed(f"{model}, {name}: first drawn", visitor.go, name)
            for tab in visitor.tabs()[1:] + visitor.tabs()[:1]:
                self.control(f"{model}, {name}: {tab}", visitor.open_tab, tab)
                if tab == "By covariate":
                    self.choose(f"{model}, {name}: another covariate", "Covariate", covariate)
            if name == "results":
                for column in ("Diabetes", "Nothing"):
                    self.choose(f"{model}, results: split by {column}", "Split by", column)
            if name == "patient":
                self.click(visitor.main.get_by_text("New patient", exact=True))
                self.control(f"{model}, patient: an age", visitor.fill, "Age", 30 * horizon)
                self.click(visitor.main.get_by_text("In the trial", exact=True))
                self.control(f"{model}, patient: look-up by ID", visitor.fill, "Patient ID", patient)
            if name in ("results", "who_benefits"):
                self.measures(f"{model}, {name}", horizon if name == "results" else horizon / 2)
        for report in REPORTS:
            button = visitor.main.get_by_role("button", name=report)
            self.timed(f"{model}: {report}", lambda it: (visitor.download(it), visitor.settle()), button)

    def measures(self, label: str, horizon: float) -> None:
        """Each scale, with a new horizon for the last. It ends on the scale that it began with."""
        visitor = self.visitor
        scales = visitor.open_choices("Scale").all_inner_texts()
        visitor.page.keyboard.press("Escape")
        for scale in [*scales[1:], scales[0]]:
            self.choose(f"{label}: {scale}", "Scale", scale)
            if scale == scales[-1]:
                self.control(f"{label}: another horizon", visitor.fill, "Horizon", horizon)

    def both_models(self, patients: list[str]) -> None:
        switch = self.visitor.main.locator(".st-key-model-switch button")
        leading, other = switch.all_inner_texts()
        self.timed("a click that does nothing", self.click, self.visitor.main.locator("h1"))
        self.pages(leading, patients[0], 2, "Age")
        self.visitor.go("results")
        self.control(f"{other}: the switch to it", self.click, switch.last)
        self.pages(other, patients[1], 2.5, "Sex")
        times = sorted(self.controls.values())
        slowest = max(self.controls, key=self.controls.__getitem__)
        print(f"\nControls: median {times[len(times) // 2]:.2f} s, slowest {times[-1]:.2f} s ({slowest}).")
        print(f"{sum(seconds <= PROMPT for seconds in times)} of {len(times)} took {PROMPT} s or less.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patients", type=int, default=6249, help="62490 is ten times the paper's")
    parser.add_argument("--short", action="store_true", help="keep as many draws, from far fewer sweeps")
    parser.add_argument("--hurried", action="store_true", help="leave no time between clicks")
    args = parser.parse_args()
    frame = simulate(args.patients, seed=1)
    engine.warm_up()
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = launch_chromium(playwright) or sys.exit("This needs Chromium.")
        with serving(Path(folder)) as server:
            walk = Walk(Visitor(browser, server), args.hurried)
            walk.visitor.context.set_default_timeout(600_000)
            print("| step | seconds | server's CPU seconds | server's peak MB so far |\n|---|---|---|---|")
            walk.fit(frame.to_csv(index=False).encode(), args.short)
            walk.both_models(list(map(str, frame["Patient"].iloc[-2:])))


if __name__ == "__main__":
    main()
