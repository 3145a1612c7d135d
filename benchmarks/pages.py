"""How quickly the pages answer in a real browser, on the simulated heart-failure trial.

python -m benchmarks.pages [--patients 62490] [--short]

Each time runs from the click until the page has been drawn. The trial is uploaded, fitted and reported in
one server, so its peak memory covers the whole job.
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
    def __init__(self, visitor: Visitor) -> None:
        self.visitor, self.server = visitor, psutil.Process(visitor.server.process.pid)
        self.controls: dict[str, float] = {}

    def timed(self, label: str, step: Callable[..., object], *arguments: object) -> float:
        began, worked = time.perf_counter(), sum(self.server.cpu_times()[:2])
        step(*arguments)
        seconds = time.perf_counter() - began - SETTLING_SECONDS
        worked, peak = sum(self.server.cpu_times()[:2]) - worked, peak_megabytes(self.server.pid)
        print(f"| {label} | {seconds:.2f} | {worked:.2f} | {peak:,.0f} |", flush=True)
        return seconds

    def control(self, label: str, step: Callable[..., object], *arguments: object) -> None:
        self.controls[label] = self.timed(label, step, *arguments)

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

    def pages(self, model: str, horizon: float, covariate: str) -> None:
        visitor = self.visitor
        for name in PAGES:
            if name != "results":
                self.timed(f"{model}, {name}: first drawn", visitor.go, name)
            for tab in visitor.tabs()[1:]:
                self.control(f"{model}, {name}: {tab}", visitor.open_tab, tab)
                if tab == "By covariate":
                    self.choose(f"{model}, {name}: another covariate", "Covariate", covariate)
            if name == "results":
                for column in ("Diabetes", "Nothing"):
                    self.choose(f"{model}, results: split by {column}", "Split by", column)
                self.measures(f"{model}, {name}", horizon)
            if name == "patient":
                self.control(f"{model}, patient: an age", visitor.fill, "Age", 30 * horizon)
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

    def both_models(self) -> None:
        self.visitor.unfold("Model and settings")
        switch = self.visitor.main.get_by_role("radiogroup", name="Model shown").get_by_text(
            re.compile("^The .* model$")
        )
        leading, other = switch.all_inner_texts()
        self.timed("a click that does nothing", self.click, self.visitor.main.locator("h1"))
        self.pages(leading, 2, "Age")
        self.visitor.go("results")
        if not switch.last.is_visible():
            self.visitor.unfold("Model and settings")
        self.control(f"{other}: the switch to it", self.click, switch.last)
        self.pages(other, 2.5, "Sex")
        times = sorted(self.controls.values())
        slowest = max(self.controls, key=self.controls.__getitem__)
        print(f"\nControls: median {times[len(times) // 2]:.2f} s, slowest {times[-1]:.2f} s ({slowest}).")
        print(f"{sum(seconds <= PROMPT for seconds in times)} of {len(times)} took {PROMPT} s or less.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patients", type=int, default=6249, help="62490 is ten times the paper's")
    parser.add_argument("--short", action="store_true", help="keep as many draws, from far fewer sweeps")
    args = parser.parse_args()
    frame = simulate(args.patients, seed=1)
    engine.warm_up()
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = launch_chromium(playwright, ["chromium-headless-shell"]) or sys.exit("This needs Chromium.")
        with serving(Path(folder)) as server:
            walk = Walk(Visitor(browser, server))
            walk.visitor.context.set_default_timeout(600_000)
            print("| step | seconds | server's CPU seconds | server's peak MB so far |\n|---|---|---|---|")
            walk.fit(frame.to_csv(index=False).encode(), args.short)
            walk.both_models()


if __name__ == "__main__":
    main()
