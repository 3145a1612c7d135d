"""Work outlives reloads, the back button, closed tabs and restarts."""

import re
import subprocess

from playwright.sync_api import expect

import engine
from dashboard.shell.navigation import TITLES
from tests.browser.driver import serving
from tests.trials import SHORT, small_csv, small_fit


def click_label(visitor, text):
    visitor.main.get_by_text(text, exact=True).click()
    visitor.settle()


def test_every_page_opened_too_early_points_to_the_next_step(visitor):
    visitor.visit("patient")
    for name in list(TITLES)[1:]:
        visitor.go(name)
        assert "No trial is loaded yet" in visitor.text()
    visitor.main.get_by_role("link", name="Go to Start").click()
    visitor.arrive("start")
    visitor.upload("broken.lens", b"not an analysis")
    expect(visitor.main.get_by_test_id("stAlertContentError")).to_be_visible()
    expect(visitor.main.get_by_role("button", name="Open example").first).to_be_visible()


def test_wrong_turns_around_a_running_fit_lose_nothing(visitor):
    page, cancel = visitor.page, visitor.main.get_by_role("button", name="Cancel")
    visitor.upload_trial("first.csv", small_csv())
    click_label(visitor, "The event is good news")
    visitor.go("model")
    visitor.main.get_by_role("button", name="Remove sex").click()
    visitor.fill("Caution, k", 3)
    click_label(visitor, "Custom")
    visitor.fill("Sweeps after warm-up", 1_000_000)
    visitor.main.get_by_role("button", name="Run", exact=True).dblclick()
    expect(visitor.main.get_by_text("% done, about")).to_be_visible(timeout=120_000)

    visitor.reload()
    expect(cancel).to_have_count(1)
    assert visitor.field("Caution, k").input_value() == "3" and "2 covariates" in visitor.text()
    page.go_back()
    visitor.arrive("data")
    expect(visitor.main.get_by_role("checkbox", name="The event is good news")).to_be_checked()
    page.go_forward()
    visitor.arrive("model")
    assert visitor.field("Sweeps after warm-up").input_value() == "1000000"

    visitor.upload_trial("second.csv", small_csv(30, seed=1))
    assert re.search(r"Fitting first: .*k = 3", visitor.text())
    cancel.click()
    expect(cancel).to_have_count(0)

    visitor.go("model")
    assert visitor.field("Caution, k").input_value() == "2"
    visitor.main.get_by_role("button", name="Clear all").click()
    expect(visitor.main.get_by_text("With no covariates")).to_be_visible()
    click_label(visitor, "Quick look")
    visitor.press("Run")
    visitor.arrive("results")
    assert "second.csv" in visitor.text() and "30 patients, no covariates" in visitor.text()
    for name in ("who_benefits", "patient", "checks", "compare", "report"):
        visitor.go(name)


# As on a slow link: one of Start's polls is kept, and sent again and again once the upload is announced.
REPEAT_LAST_POLL = """() => new Promise(resolve => {
  const send = WebSocket.prototype.send, name = data => new TextDecoder().decode(data);
  let poll;
  window.repeated = new Promise(ended => {
    WebSocket.prototype.send = function (data) {
      send.call(this, data);
      if (poll && name(data).includes("second.csv") && name(data).includes("upload_file")) {
        const timer = setInterval(() => send.call(this, poll), 25);
        setTimeout(() => ended(clearInterval(timer)), 2000);
      }
      if (!poll) resolve((poll = data.slice()).length);
    };
  });
})"""


def test_a_late_poll_from_the_page_that_was_left_does_not_wipe_the_next(visitor):
    visitor.open_fit(small_fit())
    visitor.go("model")
    visitor.fill("Sweeps after warm-up", 1_000_000)
    visitor.press("Run")
    visitor.go("start")
    visitor.page.evaluate(REPEAT_LAST_POLL)
    file = {"name": "second.csv", "mimeType": "text/csv", "buffer": small_csv(30, seed=1)}
    visitor.main.locator("input[type=file]").set_input_files(file)
    visitor.arrive("data")
    visitor.page.evaluate("Promise.race([repeated, new Promise((_, fail) => setTimeout(fail, 30000))])")
    visitor.settle()
    assert "30 patients" in visitor.text()
    visitor.press("Cancel")


def test_two_fits_are_compared_and_the_scale_lasts(visitor):
    visitor.open_fit(small_fit())
    visitor.open_tab("Average")
    visitor.choose("Scale", "Survival gain")
    visitor.go("model")
    visitor.fill("Trees, J", 20)
    visitor.go("results")
    assert "settings have changed" in visitor.text()
    visitor.go("model")
    visitor.press("Run")
    visitor.arrive("results")
    visitor.unfold("Model and settings")
    assert "J = 20" in visitor.text() and "have changed" not in visitor.text()
    visitor.visit("compare")
    expect(visitor.main.get_by_role("row").nth(1)).to_have_text("Trees, J2010")
    expect(visitor.main.get_by_role("row").nth(2)).to_contain_text("Survival gain")
    expect(visitor.main.locator(".js-plotly-plot")).to_have_count(2)
    visitor.press("Swap")
    expect(visitor.main.get_by_role("row").nth(1)).to_have_text("Trees, J1020")


def test_each_tab_keeps_its_own_analysis_through_a_reload(visitor):
    visitor.open_fit(small_fit())
    first, visitor.page = visitor.page, visitor.context.new_page()
    visitor.page.goto(first.url)  # a duplicate, with the same address
    visitor.arrive("results")
    visitor.open_fit(engine.fit(small_fit().trial.take(range(90)), **SHORT), "fewer.lens")
    for page, patients in [(first, 120), (visitor.page, 90), (first, 120)]:
        visitor.page = page
        visitor.reload()
        assert f"{patients} patients" in visitor.main.locator(".st-key-provenance").inner_text()


def test_a_saved_analysis_outlives_the_server(new_visitor, tmp_path):
    small_fit().save(tmp_path / "colleague.lens")
    with serving(tmp_path, "--open", "colleague.lens") as server:
        visitor = new_visitor(server)
        visitor.visit()
        visitor.press("Rename")
        visitor.page.get_by_role("dialog").get_by_role("textbox").fill("For <b>Monday</b>")
        visitor.press("Save")
        expect(visitor.main.get_by_text("For <b>Monday</b>")).to_be_visible()
    with serving(tmp_path) as server:
        again = subprocess.run(server.process.args, capture_output=True, text=True, timeout=120, check=True)
        assert f"{server.url}  (it was already running)" in again.stdout
        visitor = new_visitor(server)
        visitor.visit("model")
        assert visitor.field("Trees, J").input_value() == "10"
        visitor.go("start")
        assert "For <b>Monday</b>" in visitor.text()
        downloaded = visitor.download(visitor.main.get_by_role("button", name="Download"))
        assert engine.load(downloaded).trial.digest == small_fit().trial.digest
        visitor.press("Delete")
        visitor.page.get_by_role("dialog").get_by_role("button", name="Delete").click()
        expect(visitor.main.get_by_text("Your analyses")).to_have_count(0)
        left = {file.name for file in server.data_dir.rglob("*") if file.is_file()}
        assert left == {"server.lock", "server.json"}
