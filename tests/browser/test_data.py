"""From an upload to the Model page, by the Data page's own controls."""

import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.data.trials import TRIAL, as_bytes, changed, dated, patients, statistical, workbook
from tests.trials import small_fit

pytestmark = pytest.mark.slow


def upload(visitor, name, content):
    visitor.upload(name, as_bytes(content))
    visitor.arrive("data")


def tick(visitor, label):
    boxes = visitor.main.get_by_test_id("stCheckbox")
    labels = [text.replace("\u2060", "").strip() for text in boxes.all_inner_texts()]
    boxes.nth(labels.index(label)).locator("label").click()
    visitor.settle()


def answer(visitor, words):
    visitor.main.get_by_test_id("stRadio").get_by_text(words).click()
    visitor.settle()


def counts(visitor):
    """Patients and events in the control arm, then in the treated."""
    rows = re.findall(r"\((?:control|treated)\)\s+([\d,]+)\s+([\d,]+)", visitor.text())
    return [int(cell.replace(",", "")) for row in rows[:2] for cell in row]


def counts_in(frame):
    arms = [frame[frame.arm == arm] for arm in ("Placebo", "Drug")]
    return [number for arm in arms for number in (len(arm), arm.status.sum())]


def test_the_real_colon_trial_reaches_the_model_page(visitor, reference_file):
    upload(visitor, "colon.csv", reference_file("trials/colon.csv").read_bytes())
    tick(visitor, "2")
    tick(visitor, "Lev+5FU")
    assert "291 events, 328 censored" in visitor.text() and "Continue to Model" not in visitor.text()
    visitor.confirm_event("1")
    assert counts(visitor) == [315, 168, 304, 123]
    visitor.press("Continue to Model")
    visitor.arrive("model")
    assert "619 patients" in visitor.text()


def test_a_bad_file_is_explained_and_an_untidy_workbook_is_settled(visitor):
    upload(visitor, "letter.pdf", b"%PDF-1.7")
    assert "is a PDF document, not a table" in visitor.text()

    frame = changed("age", {1: 999}).drop(columns="time").assign(entry="03/03/2020", exit="03/04/2020")
    endpoints = pd.concat([frame.assign(endpoint="death"), frame.assign(endpoint="relapse", status=1)])
    upload(visitor, "trial.xlsx", workbook({"Pilot": TRIAL.head(20), "Main": endpoints}))
    visitor.choose("Sheet or table of", "Main")
    tick(visitor, "death")
    visitor.confirm_event("1")
    assert "may have the day or the month first" in visitor.text() and "--dates" not in visitor.text()
    visitor.choose("Dates", "Day first: 31/12/2020")
    assert counts(visitor) == counts_in(TRIAL) and "31 days" in visitor.text()
    assert "It may be a code for missing" in visitor.text()
    visitor.choose("Some values look like codes", "age=999")
    assert "It may be a code for missing" not in visitor.text() and "age: (missing)" in visitor.text()


def test_adam_files_are_joined_and_outlast_a_reload(visitor):
    outcomes = pd.DataFrame(
        {"USUBJID": TRIAL.id, "TRTP": TRIAL.arm, "AVAL": TRIAL.time, "CNSR": np.where(TRIAL.status, 0, 1)}
    )
    upload(visitor, "adtte.xpt", statistical("xport", outcomes))
    assert counts(visitor) == counts_in(TRIAL)
    subjects = statistical("xport", pd.DataFrame({"USUBJID": TRIAL.id, "AGE": TRIAL.age}).tail(-1))
    file = {"name": "adsl.xpt", "mimeType": "application/octet-stream", "buffer": subjects}
    visitor.main.locator("input[type=file]").set_input_files(file)
    expect(visitor.main.get_by_text("1 row had no match in the joined file")).to_be_visible()
    visitor.reload()
    assert "The arms at baseline, on 1 covariate." in visitor.text()
    visitor.press("Continue to Model")
    visitor.arrive("model")
    assert "60 patients" in visitor.text() and "AGE" in visitor.text()


def test_survivors_with_no_date_of_death_are_kept_and_later_columns_are_held_back(visitor):
    frame = dated("%Y-%m-%d").rename(columns={"entry": "Randomised"})
    died = frame.status == 1
    frame = frame.assign(
        DOD=frame.exit.where(died), Seen=frame.exit.mask(died), ascites=died & (frame.age > 50)
    )
    upload(visitor, "trial.csv", frame.drop(columns="exit"))
    visitor.choose("End date", "DOD")
    visitor.confirm_event("1")
    assert "Leaving them out biases" in visitor.text() and "Continue to Model" not in visitor.text()
    answer(visitor, "or else at")
    expect(visitor.main.get_by_text("How the file was read")).to_be_visible()
    visitor.settle()
    text = visitor.text()
    assert counts(visitor) == counts_in(TRIAL) and "on 3 covariates" in text
    assert text.index("occurs only with the event") < text.index("Continue to Model")
    tick(visitor, "ascites")
    assert "on 4 covariates" in visitor.text()


def test_a_measured_outcome_with_a_harm_is_read_with_no_time(visitor):
    frame = TRIAL.drop(columns=["time", "status"]).assign(outcome=TRIAL.time / 10, tox=TRIAL.status)
    upload(visitor, "trial.csv", frame)
    assert "choose which outcome is better" in visitor.text() and "Time unit" not in visitor.text()
    answer(visitor, "Higher")
    assert "higher is better" in visitor.text()
    visitor.unfold("More endpoints")
    visitor.choose("Another outcome that is yes or no", "tox")
    visitor.page.keyboard.press("Escape")
    visitor.fill("Name, for tox", "Grade >=3 toxicity")
    visitor.choose("Yes is", "A harm")
    events = counts_in(TRIAL)[3]
    assert re.search(rf"Grade >=3 toxicity\s+Drug\s+30\s+{events}\s", visitor.text())
    assert "Continue to Results" in visitor.text()


def test_a_design_is_asked_about_and_coded_arms_are_named_before_continuing(visitor):
    frame = patients(400).assign(clinic=np.arange(400) // 20, arm=np.arange(400) // 20 % 2)
    upload(visitor, "trial.csv", frame)
    visitor.confirm_event("1")
    answer(visitor, "was randomised whole")
    expect(visitor.main.get_by_text("Analysed in 20 clusters")).to_be_visible()
    visitor.settle()
    visitor.fill("Name of the treated arm", "Programme")
    text = visitor.text()
    assert "200 on Arm 0 and 200 on Programme" in text
    assert text.index("only codes") < text.index("known about each patient") < text.index("Continue to")


def test_a_deleted_analysis_leaves_no_patient_on_data(visitor):
    visitor.open_fit(small_fit())
    visitor.go("data")
    assert "120 patients" in visitor.text()
    visitor.go("start")
    visitor.press("Delete")
    visitor.press("Delete")
    visitor.visit("data")
    assert "No trial is loaded yet" in visitor.text()
