"""Several arms and endpoints, and competing risks, from the upload to what is taken away."""

import io
import re

import pandas as pd
from playwright.sync_api import expect
from pptx import Presentation

from dashboard.work.examples import EXAMPLES
from tests.browser.test_data import tick
from tests.whole_trials import competing_frame


def download(visitor, label):
    return visitor.download(visitor.main.get_by_role("button", name=label, exact=True)).read_bytes()


def run_briefly(visitor):
    visitor.press("Continue to Model")
    visitor.arrive("model")
    visitor.fill("Trees, J", 20)
    visitor.main.get_by_text("Quick look", exact=True).click()
    visitor.settle()
    visitor.press("Run")
    visitor.arrive("results")


def long_colon():
    """A row for each patient and endpoint, as trial files often come."""
    wide = pd.read_csv(io.BytesIO(EXAMPLES[0].upload().data))
    baseline = wide[["Patient", "Treatment", "Sex", "Age", "Positive nodes"]]
    death = baseline.assign(endpoint="death", days=wide["Days"], status=wide["Status"] == "Dead")
    relapse = baseline.assign(
        endpoint="recurrence", days=wide["Days to recurrence"], status=wide["Recurrence"] == "Yes"
    )
    return pd.concat([death, relapse]).astype({"status": int}).to_csv(index=False).encode()


def test_the_whole_colon_trial_from_upload_to_slides(visitor):
    visitor.upload("colon.csv", long_colon())
    visitor.arrive("data")
    for label in ("death", "recurrence", "Levamisole", "Levamisole + 5-FU"):
        tick(visitor, label)
    visitor.confirm_event("1")
    run_briefly(visitor)
    answer = "Patients did better on Levamisole + 5-FU than on Observation for death and recurrence."
    for expected in (
        answer,
        "Levamisole shows no clear difference",
        "63.4% against 52.6% are alive",
        "0.69 (0.55 to 0.87)",
    ):
        assert expected in visitor.text()

    visitor.main.locator(".st-key-open-1-0-2 button").click()
    visitor.settle()
    visitor.reload()
    assert "colon.csv: Levamisole + 5-FU against Observation, on recurrence, 619 patients" in visitor.text()
    assert "0.60 (95% interval 0.47 to 0.76)" in visitor.text()

    visitor.go("compare")
    expect(visitor.main.get_by_role("row")).to_have_count(1 + 4)
    visitor.go("report")
    slides = Presentation(io.BytesIO(download(visitor, "PowerPoint slides"))).slides
    words = " ".join(
        shape.text_frame.text for slide in slides for shape in slide.shapes if shape.has_text_frame
    )
    assert answer in words
    tables = [shape.table for slide in slides for shape in slide.shapes if shape.has_table]
    rows = [[cell.text for cell in row.cells] for table in tables for row in table.rows]
    verdicts = {tuple(row[:2]): row[-1] for row in rows}
    for endpoint in ("Death", "Recurrence"):
        assert verdicts[endpoint, "Levamisole"] == "No clear difference"
        assert verdicts[endpoint, "Levamisole + 5-FU"] == "Better"


def test_a_competing_event_is_marked_and_its_effect_explained(visitor):
    frame = competing_frame(600).rename(columns={"cause": "status"})
    visitor.upload("causes.csv", frame.to_csv(index=False).encode())
    visitor.arrive("data")
    for question, value in (("the event happened", "1"), ("competing events", "2")):
        visitor.choose(re.compile(question), value)
        visitor.page.keyboard.press("Escape")
    run_briefly(visitor)
    assert "have had the event" in visitor.text() and "more patients stay at risk of" in visitor.text()
    visitor.go("checks")
    assert "Against Aalen-Johansen" in visitor.tabs()
