"""How soon a calculator is ready, and how soon it answers a change, at full speed and slowed fourfold.

Times are on the clock. Beside each is the processor time of the page's thread, which a busy machine does
not stretch. An answer includes its layout.
"""

import argparse
from pathlib import Path

import numpy as np
from playwright.sync_api import CDPSession, Page

from benchmarks.calculator.opening import browser_tab, each_model, show
from dashboard.reports.calculator import Calculator
from tests.calculator.agreement import random_patients

CHANGES = 12
_ENTER = """([inputs, patient]) => {
  inputs.forEach(({name, levels}, at) => {
    const field = document.getElementById(`value-${at}`), value = patient[name] ?? "";
    if (field) field.value = levels.find(level => level.label === value)?.code ?? value;
  });
  const began = performance.now();
  document.getElementById("patient").dispatchEvent(new Event("input"));
  document.querySelector(".headline").getBoundingClientRect();
  return (performance.now() - began) / 1000;
}"""


def processor_seconds(session: CDPSession) -> float:
    metrics = session.send("Performance.getMetrics")["metrics"]
    return next(each["value"] for each in metrics if each["name"] == "TaskDuration")


def timings(tab: Page, calculator: Calculator, slowing: int) -> str:
    tab.goto("about:blank")
    session, inputs = tab.context.new_cdp_session(tab), calculator.contents["inputs"]
    session.send("Performance.enable", {"timeDomain": "threadTicks"})
    session.send("Emulation.setCPUThrottlingRate", {"rate": slowing})
    show(tab, calculator)
    ready = tab.evaluate("performance.getEntriesByName('ready')[0].startTime") / 1000
    found, rng = [f"ready {ready:.2f} s ({processor_seconds(session):.2f})"], np.random.default_rng(0)
    for kind, blank in (("with blanks", 0.6), ("all known", 0.0)):
        seconds = []
        for patient in random_patients(inputs, CHANGES, rng, blank):
            before = processor_seconds(session)
            seconds.append((tab.evaluate(_ENTER, [inputs, patient]), processor_seconds(session) - before))
        usual, most = np.median(seconds, axis=0), np.max(seconds, axis=0)
        found.append(f"{kind} {usual[0]:.3f} s ({usual[1]:.3f}), at most {most[0]:.3f} s ({most[1]:.3f})")
    session.detach()
    return "; ".join(found)


def main() -> None:
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("analyses", type=Path, nargs="+", metavar="NAME.lens")
    flags.add_argument("--slowing", type=int, nargs="+", default=[1, 4], help="default: 1 and 4")
    args = flags.parse_args()
    with browser_tab() as tab:
        for name, analysis in each_model(args.analyses):
            calculator = Calculator(analysis)
            print(f"{name}: {len(calculator.page) / 1e6:.2f} MB")
            for slowing in args.slowing:
                print(f"  ×{slowing}: {timings(tab, calculator, slowing)}", flush=True)


if __name__ == "__main__":
    main()
