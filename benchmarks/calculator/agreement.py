"""The largest gap between a calculator and `predict`, over random patients and horizons, in points.

The limits are 0.5 in an estimate and 1 in a limit; with blanks, 1.5 and 2.
"""

import argparse
import json
import subprocess
import tempfile
import threading
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

from benchmarks.calculator.opening import browser_tab, each_model, show
from dashboard.reports.calculator import Calculator
from tests.calculator import agreement

Cases = list[tuple[list[dict], float]]  # patients, and their horizon
BLANKS = {"all known": 0.0, "with blanks": 0.4, "nothing known": 1.0}

# The calculator's own policy forbids it to report, so a page round it does.
_FRAME = """<!DOCTYPE html><meta charset="utf-8"><iframe src="/calculator"></iframe><script>
onload = async () => {
  const inner = frames[0], rows = [];
  window.calculator = inner.calculator;
  try {
    for (const each of CASES) rows.push(await (PREDICT_EACH)(each));
  } finally {
    const answers = inner.document.querySelectorAll(".headline").length;
    fetch("/", {method: "POST", body: JSON.stringify([rows, answers])});
  }
};
</script>"""


def in_chromium(tab: Page, calculator: Calculator, cases: Cases) -> list:
    show(tab, calculator)
    return [tab.evaluate(agreement.PREDICT_EACH, list(case)) for case in cases]


def in_firefox(program: str, calculator: Calculator, cases: Cases) -> list:
    """Playwright cannot drive an ordinary Firefox, so it reports to a server on the loopback address."""
    frame = _FRAME.replace("PREDICT_EACH", agreement.PREDICT_EACH)
    frame = frame.replace("CASES", json.dumps(cases).replace("<", "\\u003c"))
    reports, reported = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(calculator.page if self.path == "/calculator" else frame.encode())

        def do_POST(self) -> None:
            reports.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            reported.set()

        def log_message(self, *_: object) -> None:
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server, tempfile.TemporaryDirectory() as profile:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/"
        # With the loopback server as its proxy, Firefox's own calls home go no further.
        proxy = {"type": 1, "http": "127.0.0.1", "ssl": "127.0.0.1"}
        proxy |= {"http_port": server.server_port, "ssl_port": server.server_port}
        settings = (f'user_pref("network.proxy.{key}", {json.dumps(value)});' for key, value in proxy.items())
        Path(profile, "user.js").write_text("\n".join(settings))
        words = [program, "--headless", "--no-remote", "--profile", profile, address]
        with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as firefox:
            reported.wait(600)
            firefox.terminate()
        server.shutdown()
    if not reports or len(reports[0][0]) != len(cases) or not reports[0][1]:
        raise RuntimeError("The calculator did not answer in Firefox.")
    return reports[0][0]


def measure(paths: list[Path], patients: int, horizons: int, evaluate: Callable[..., list]) -> None:
    for name, analysis in each_model(paths):
        calculator, rng = Calculator(analysis), np.random.default_rng(0)
        contents, counts = calculator.contents, (patients, max(patients // 5, 1), 1)
        cases = [
            (agreement.random_patients(contents["inputs"], count, rng, blank), horizon)
            for blank, count in zip(BLANKS.values(), counts, strict=True)
            for horizon in agreement.horizons_to_try(contents, rng, horizons)
        ]
        answers = zip(cases, evaluate(calculator, cases), strict=True)
        gaps = np.reshape([agreement.worst(analysis, *case, rows) for case, rows in answers], (3, -1, 2))
        found = (f"{kind} {a:.2f} and {b:.2f}" for kind, (a, b) in zip(BLANKS, gaps.max(axis=1), strict=True))
        print(f"{name}: {len(calculator.page) / 1e6:.2f} MB; {'; '.join(found)}", flush=True)


def main() -> None:
    flags = argparse.ArgumentParser(description=__doc__)
    flags.add_argument("analyses", type=Path, nargs="+", metavar="NAME.lens")
    flags.add_argument("--patients", type=int, default=50, help="at each horizon (default: %(default)s)")
    flags.add_argument("--horizons", type=int, default=6, help="default: %(default)s")
    flags.add_argument("--firefox", metavar="PROGRAM", help="use this Firefox in place of Chromium")
    args = flags.parse_args()
    with nullcontext() if args.firefox else browser_tab() as tab:
        evaluate = partial(in_firefox, args.firefox) if args.firefox else partial(in_chromium, tab)
        measure(args.analyses, args.patients, args.horizons, evaluate)


if __name__ == "__main__":
    main()
