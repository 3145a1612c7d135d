"""The Patient page, as a doctor uses it."""

import io
import re
from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import engine
from dashboard.reports import patient_sheet
from dashboard.work.examples import EXAMPLES
from engine.data.cohort import About
from tests.trials import fit_frame, planted_frame
from tests.whole_trials import whole_fit

HOSTILE = "<b>x</b> ![a](b) $x$"


def download(visitor, label):
    return visitor.download(visitor.main.get_by_role("button", name=label)).read_bytes()


def headline(fit, patient):
    control, treated = (fit.survival_draws(1826, arm, patient).mean() for arm in ("control", "treated"))
    return f"about {100 * control:.0f} would be alive at 5 years on Observation, and {100 * treated:.0f} on"


@pytest.mark.slow
def test_a_doctor_learns_what_a_man_of_70_with_six_nodes_stands_to_gain(visitor):
    trial = EXAMPLES[0].trial()
    trial = trial if isinstance(trial, engine.Trial) else trial.comparison()
    fit = engine.fit(trial.select(["Age", "Positive nodes", "Obstruction"]), trees=50, warmup=200, draws=400)
    visitor.open_fit(fit)
    visitor.go("patient")
    visitor.fill("Age (years)", -5)
    assert "cannot be below 0" in visitor.text() and "Of 100" not in visitor.text()
    visitor.fill("Age (years)", 70)
    visitor.fill("Positive nodes", 6)
    him = pd.DataFrame([{"Age": 70, "Positive nodes": 6, "Obstruction": None}])
    for expected in (headline(fit, him), "did better on this outcome", "Not known: Obstruction", "Usually 3"):
        assert expected in visitor.text()
    visitor.main.evaluate("main => main.scrollTo(0, 0)")
    icons = visitor.main.locator(".answer .array").last.bounding_box()
    assert icons["y"] + icons["height"] <= 720 and visitor.main.locator(".icons .icon").count() == 200
    assert "Number needed" not in visitor.text()
    sheet = download(visitor, "One-page print-out").decode()
    assert headline(fit, him) in sheet and "Age: 70 years" in sheet

    visitor.unfold("For the doctor")
    assert "Number needed to treat" in visitor.text()
    visitor.open_tab("What if")
    visitor.choose("Change", "Age (years)")
    visitor.page.keyboard.press("Escape")
    visitor.fill("Age (years) instead", 99)
    assert "What if Age were 99 years?" in visitor.text() and "Age is 99 years, outside" in visitor.text()

    visitor.main.get_by_text("From a file", exact=True).click()
    visitor.settle()
    file = {"name": "new.csv", "mimeType": "text/csv", "buffer": him.to_csv(index=False).encode()}
    visitor.main.locator("input[type=file]").set_input_files(file)
    (row,) = pd.read_csv(io.BytesIO(download(visitor, "Download all results"))).itertuples()
    assert f"and {100 * row.survival_treated:.0f} on" in headline(fit, him)

    visitor.main.get_by_text("In the trial", exact=True).click()
    visitor.settle()
    visitor.choose("Patient ID", fit.trial.ids[2])
    assert f"about {100 * fit.survival_draws(1826, 'control')[:, 2].mean():.0f} would" in visitor.text()


@pytest.mark.slow
def test_three_arms_on_two_endpoints_print_on_one_page_even_with_much_to_say(browser):
    whole, x = copy(whole_fit()), np.array([119.0, np.nan])
    whole.trial = replace(whole.trial, about=About("Adults. " * 40, "A rash. " * 100, "A paper"))
    page = browser.new_page()
    page.set_content(patient_sheet.sheet(patient_sheet.answer_for(whole, x, np.isnan(x), [365, 365])))
    pages = [len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=paper))) for paper in ("A4", "Letter")]
    assert pages == [1, 1] and page.locator(".icons").count() == 6
    page.close()


@pytest.mark.slow
def test_the_patient_page_fits_a_phone_and_its_labels_are_read_aloud_as_written(new_visitor):
    names = {
        "age": "Age (years), at entry_1",
        "sex": HOSTILE,
        "noise": "1. *a* _b_ ~c~ `d` &amp; :red[e] \\!",
    }
    visitor = new_visitor(viewport={"width": 360, "height": 740})
    visitor.open_fit(fit_frame(planted_frame().rename(columns=names), list(names.values())))
    visitor.page.goto(visitor.page.url.replace("/results", "/patient"))
    visitor.arrive("patient")

    def as_heard(text):
        return text.translate(str.maketrans("＄ˋ", "$`", "\u2060\u200a"))

    fields = visitor.main.locator(".st-key-patient-fields")
    spoken = [field.get_attribute("aria-label") for field in fields.locator("input").all()]
    shown = fields.get_by_test_id("stWidgetLabel").all_inner_texts()
    assert spoken[0] == names["age"]
    assert list(map(as_heard, spoken)) == [as_heard(text).strip() for text in shown] == list(names.values())
    assert not fields.locator("img, a, em, code, del, .katex").count()

    answer = visitor.main.locator(".answer")
    box = answer.bounding_box()
    assert box["y"] < fields.bounding_box()["y"] and box["x"] + box["width"] <= 360
    assert answer.evaluate("answer => answer.scrollWidth <= answer.clientWidth")
    assert not answer.locator("img, a[href=b], em, code, b, .katex").count() and HOSTILE in visitor.text()
    visitor.main.get_by_role("link", name="Enter the patient's details").click()
    expect(fields.locator("input").first).to_be_in_viewport()
