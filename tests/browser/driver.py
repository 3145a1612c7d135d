"""Starts the dashboard and drives it in Chromium. The browser tests and the benchmarks share this."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import Error, expect

from dashboard.shell.navigation import TITLES

PATIENCE_MS = 120_000  # long enough for the sampler to compile on a busy machine
SCREEN = {"width": 1280, "height": 720}
UNASKED_WORK_OFF = {
    "BENEFITLENS_VALIDATE": "0"
}  # or every fit that a test opens would be refitted five times
expect.set_options(timeout=30_000)

# Resolves once the script has ended and nothing on the page has been stale or loading for a few frames.
_SETTLED = """async () => {
  const busy = () => !document.querySelector('[data-test-script-state="notRunning"] .stElementContainer')
    || document.querySelector('[data-stale="true"], [data-testid="stSkeleton"]')
    || [...document.querySelectorAll('[data-testid="stPlotlyChart"]')].some(c => !c.querySelector("svg"));
  const deadline = Date.now() + %d;
  for (let quiet = 0; quiet < 5; quiet = busy() ? 0 : quiet + 1) {
    if (Date.now() > deadline) throw new Error("The page never settled");
    await new Promise(resolve => setTimeout(resolve, 40));
  }
}""".replace("%d", str(PATIENCE_MS))
SETTLING_SECONDS = 0.2  # the quiet spell above


@dataclass
class Server:
    url: str
    data_dir: Path
    log: Path
    process: subprocess.Popen


@contextmanager
def serving(folder, *flags, command=(sys.executable, "-m", "dashboard"), env=None):
    """A real server on a free loopback port, started from `folder`, which also gets its data and log."""
    log, data_dir = folder / "server.log", folder / "data"
    words = [*command, "serve", "--no-browser", "--port", "0", "--data-dir", data_dir, *flags]
    with log.open("w") as output:
        process = subprocess.Popen(
            words,
            cwd=folder,
            env=os.environ | UNASKED_WORK_OFF | (env or {}),
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        deadline = time.monotonic() + PATIENCE_MS / 1000
        while "Benefit Lens is at " not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"The server did not start:\n{log.read_text()}")
            time.sleep(0.02)
        time.sleep(0.1)  # it listens just after it prints
        yield Server(log.read_text().split(" is at ")[1].split()[0], data_dir, log, process)
    finally:
        process.kill()
        process.wait()


def launch_chromium(playwright, prefer=()):
    """The system's Chromium, Chrome or Edge, else Playwright's own; None if there is none."""
    names = (*prefer, "chromium", "chromium-browser", "google-chrome")
    found = next(filter(None, map(shutil.which, names)), None)
    if found:
        return playwright.chromium.launch(executable_path=found)
    for channel in ("chrome", "msedge", None):  # on Windows and macOS they are not on the path
        with suppress(Error):
            return playwright.chromium.launch(channel=channel)
    return None


class Visitor:
    """One person's browser. Every step waits for the page to settle, and fails on a crash."""

    def __init__(self, browser, server, **context_options):
        self.server = server
        self.context = browser.new_context(**{"viewport": SCREEN} | context_options)
        self.context.set_default_timeout(PATIENCE_MS / 2)
        self.requests = []
        self.context.on("request", lambda request: self.requests.append(request.url))
        self.page = self.context.new_page()
        self.page.on("websocket", lambda socket: self.requests.append(socket.url))
        self.page.on("console", self._note_blocked_request)

    def _note_blocked_request(self, message):
        if "Content Security Policy" in message.text:
            self.requests.append(message.text)

    @property
    def main(self):
        return self.page.get_by_test_id("stMain")

    def text(self):
        """What the page says, without the invisible joiners that keep users' text from being markup."""
        return self.main.inner_text().replace("\u2060", "")

    def settle(self):
        self.page.evaluate(_SETTLED)
        crashed = self.page.get_by_test_id("stException").count() or "went wrong inside" in self.text()
        assert not crashed, self.server.log.read_text()[-4000:]

    def visit(self, name="start"):
        """Load a page by its address."""
        self.page.goto(f"{self.server.url}/{'' if name == 'start' else name}")
        self.arrive(name)

    def go(self, name):
        """Switch page by the navigation bar."""
        self.page.get_by_test_id("stHeader").get_by_role("link", name=TITLES[name], exact=True).click()
        self.arrive(name)

    def arrive(self, name):
        expect(self.page).to_have_title(f"{TITLES[name]} · Benefit Lens", timeout=PATIENCE_MS)
        self.settle()

    def reload(self):
        self.page.reload()
        self.settle()

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).last.click()
        self.settle()

    def field(self, label):
        return self.main.locator("input").and_(self.page.get_by_label(label, exact=True))

    def fill(self, label, value):
        self.field(label).fill(str(value))
        self.field(label).press("Enter")
        self.settle()

    def choose(self, label, option):
        """Pick an option of a select box."""
        self.open_choices(label)
        self.page.get_by_role("option", name=option, exact=True).click()
        self.settle()

    def open_choices(self, label):
        """The options of a select box."""
        box = self.main.get_by_role("combobox", name=label).first
        box.scroll_into_view_if_needed()
        self.settle()  # a scroll that is still under way would close the list
        box.click()
        return self.page.get_by_role("option")

    def confirm_event(self, value):
        self.main.get_by_test_id("stRadio").get_by_text(value, exact=True).click()
        self.settle()

    def upload(self, name, data):
        """Give Start a trial file or a saved analysis."""
        if self.page.url == "about:blank":
            self.visit()
        else:
            self.go("start")
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": data}
        self.main.locator("input[type=file]").set_input_files(file)

    def upload_trial(self, name, data, event="1"):
        self.upload(name, data)
        self.arrive("data")
        self.confirm_event(event)

    def open_fit(self, fit, name="analysis.lens"):
        """Open a Fit, or the path of a saved one, and land on Results."""
        self.upload(name, fit.read_bytes() if isinstance(fit, Path) else fit.to_bytes())
        self.arrive("results")

    def open_tab(self, label):
        self.main.get_by_role("tab", name=label, exact=True).click()
        self.settle()

    def unfold(self, title):
        """Open a specialist's view at the foot of the tab."""
        self.main.locator("summary").filter(has_text=title).click()
        self.settle()

    def tabs(self):
        return self.main.get_by_role("tab").all_inner_texts()

    def download(self, button):
        """The path of the file that a click on this locator saves."""
        with self.page.expect_download() as download:
            button.click()
        return download.value.path()

    def wait_for_jobs(self):
        expect(self.main.get_by_role("button", name="Cancel", exact=True)).to_have_count(
            0, timeout=PATIENCE_MS
        )
        self.settle()

    def screenshot(self, path, whole=False):
        """Streamlit scrolls inside its own frame, so a whole page needs a taller window."""
        size = self.page.viewport_size
        if whole:
            self.page.set_viewport_size(size | {"height": self.main.evaluate("main => main.scrollHeight")})
            self.settle()
        self.page.screenshot(path=path)
        self.page.set_viewport_size(size)
