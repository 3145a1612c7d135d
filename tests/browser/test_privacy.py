"""Visitors are kept apart, nothing leaves the machine, and users' text stays text."""

import shutil

from playwright.sync_api import expect

from dashboard.shell.navigation import TITLES
from tests.trials import small_csv, small_fit, small_frame

# Read as markup, each of these would leave an element that holds just "zq", an image or a formula.
BOLD, IMAGE, MATHS, MARKDOWN, FORMULA = "<b>zq</b>", "![zq](b)", "$zq$", "*zq* :red[zq] [zq](b)", "=1+1"
MARKUP = """() => [...document.querySelectorAll("body *")]
  .filter(e => e.textContent === "zq" || e.alt === "zq" || e.matches(".katex, [class*=math-group]"))
  .map(e => e.parentElement.outerHTML.slice(0, 300))"""


def hostile_csv():
    frame = small_frame()
    frame["id"] = BOLD + frame["id"]
    frame["arm"] = frame["arm"].map({0: f"Placebo {BOLD} {MATHS}", 1: f"{IMAGE} {MARKDOWN}"})
    frame["sex"] = frame["sex"].map({"female": BOLD, "male": IMAGE})
    frame[FORMULA] = [(FORMULA, MATHS, MARKDOWN)[row % 3] for row in frame.index]
    names = {"age": f"{BOLD} {MATHS}", "sex": IMAGE, "weight": MARKDOWN}
    return frame.rename(columns=names).to_csv(index=False).encode()


def test_two_visitors_cannot_see_each_others_data(new_visitor):
    owner, stranger = new_visitor(), new_visitor()
    owner.open_fit(small_fit(), "secret-analysis.lens")
    owner.upload_trial("secret-upload.csv", small_csv())
    owner.go("model")
    owner.main.get_by_text("Custom", exact=True).click()
    owner.fill("Sweeps after warm-up", 1_000_000)
    owner.press("Run")
    owner.go("results")
    try:
        stranger.page.goto(owner.page.url)
        stranger.arrive("results")
        assert "No trial is loaded yet" in stranger.text()
        stranger.go("start")
        assert "secret" not in stranger.text()
        stranger.upload_trial("own.csv", small_csv(seed=1))
        stranger.go("model")
        stranger.main.get_by_text("Seed and other settings").click()
        expect(stranger.field("Seed")).to_be_visible()
        assert "Dask" not in stranger.text()

        owner.page.close()
        owner.page = owner.context.new_page()
        owner.visit()
        for own in ("secret-analysis", "Carry on with secret-upload.csv", "Fitting secret-upload"):
            assert own in owner.text()
        assert "own.csv" not in owner.text()
    finally:
        owner.press("Cancel")


def test_a_whole_walk_stays_on_loopback_and_shows_hostile_text_as_text(new_visitor, tmp_path):
    visitor = new_visitor(color_scheme="dark")

    def inspect():
        for fold in visitor.main.locator(
            "[class*=st-key-unfolded] details:not([open]) summary"
        ).all_inner_texts():
            visitor.unfold(fold.splitlines()[-1])
        visitor.main.locator("details:not([open])").evaluate_all("all => all.forEach(d => d.open = true)")
        assert visitor.page.evaluate(MARKUP) == [], visitor.page.url

    visitor.upload_trial(f"{IMAGE} {MATHS}.csv", hostile_csv())
    visitor.go("model")
    visitor.main.get_by_text("Quick look").click()
    for trees in (10, 20):
        visitor.go("model")
        visitor.fill("Trees, J", trees)
        visitor.press("Run")
        visitor.arrive("results")
    for name in TITLES:
        visitor.go(name)
        assert all(text in visitor.text() for text in (BOLD, IMAGE, MATHS, MARKDOWN)), name
        inspect()
        if name == "patient":
            visitor.main.get_by_text("In the trial", exact=True).click()
            visitor.settle()
            inspect()
        for tab in visitor.tabs()[1:]:
            visitor.open_tab(tab)
            inspect()

    report = tmp_path / "report.html"
    shutil.copy(visitor.download(visitor.main.get_by_role("button", name="HTML").first), report)
    visitor.page.goto(report.as_uri())
    expect(visitor.page.locator(".js-plotly-plot svg").first).to_be_visible()
    assert BOLD in visitor.page.inner_text("body") and visitor.page.evaluate(MARKUP) == []

    address = visitor.server.url.removeprefix("http://")
    own = (f"http://{address}/", f"ws://{address}/", f"blob:http://{address}/", "data:", report.as_uri())
    assert len(visitor.requests) > 20
    assert [url for url in visitor.requests if not url.startswith(own)] == []
