"""The Who benefits and Patient pages, as a doctor uses them."""

import io

import numpy as np
import pandas as pd
import pytest

import engine
from dashboard.work.examples import EXAMPLES
from tests.trials import fit_frame, outlook_of, planted_frame

HOSTILE = "<b>x</b> ![a](b) $x$"


def download(visitor, label):
    return visitor.download(visitor.main.get_by_role("button", name=label)).read_bytes()


def test_a_doctor_learns_what_a_woman_of_70_with_six_nodes_stands_to_gain(visitor):
    fit = engine.fit(EXAMPLES[0].trial(), trees=50, warmup=200, draws=400, thin=2, workers=1)
    visitor.open_fit(fit)
    visitor.go("patient")
    visitor.choose("Sex", "Female")
    visitor.fill("Age", 70)
    visitor.fill("Positive nodes", 6)
    given = {"Sex": "Female", "Age": 70, "Positive nodes": 6}
    her = pd.DataFrame([{covariate.name: given.get(covariate.name) for covariate in fit.trial.covariates}])
    answer, how_sure = outlook_of(fit, fit.trial.encode(her).x[0], 1826)
    for expected in (answer.headline, how_sure.headline, "at 5 years", "Not known: Obstruction"):
        assert expected in visitor.text()
    sheet = download(visitor, "One-page print-out").decode()
    assert answer.headline in sheet
    assert "Positive nodes: 6" in sheet

    visitor.open_tab("What if")
    visitor.choose("Change", "Age")
    visitor.page.keyboard.press("Escape")
    visitor.fill("Age instead", 99)
    assert "What if Age were 99?" in visitor.text()
    assert "Age: 99 is outside the trial's range" in visitor.text()

    visitor.main.get_by_text("From a file", exact=True).click()
    visitor.settle()
    file = {"name": "new.csv", "mimeType": "text/csv", "buffer": her.to_csv(index=False).encode()}
    visitor.main.locator("input[type=file]").set_input_files(file)
    (row,) = pd.read_csv(io.BytesIO(download(visitor, "Download all results"))).itertuples()
    assert f"about {round(100 * row.survival_treated)} would be alive" in answer.headline

    visitor.main.get_by_text("In the trial", exact=True).click()
    visitor.settle()
    visitor.choose("Patient ID", fit.trial.ids[2])
    assert outlook_of(fit, fit.trial.x[2], 1826)[0].headline in visitor.text()


def test_every_view_of_who_benefits_follows_the_scale_and_keeps_text_as_text(visitor):
    data = planted_frame().rename(columns={"age": HOSTILE})
    fit = fit_frame(data, [HOSTILE, "sex", "noise"])
    visitor.open_fit(fit)
    visitor.go("who_benefits")
    assert f"with higher {HOSTILE}" in visitor.text()
    visitor.choose("Scale", "Log time")
    views = {
        "Ranking": {"Virtual twins regression": "fits straight lines"},
        "By covariate": {"": "Partial dependence", "Two covariates at once": "Point at a cell"},
        "Whom to treat": {"": "needs held-out patients"},
        "Subgroups": {
            "": "sex: Female",
            "Compare two subgroups": "is more favourable for",
            "Search for subgroups": "Exploratory: these rules",
        },
    }
    for tab, folds in views.items():
        visitor.open_tab(tab)
        for title, expected in folds.items():
            if title:
                visitor.unfold(title)
            assert expected in visitor.text()
        charts = visitor.main.locator(".js-plotly-plot").all()
        if tab == "Subgroups":  # a time ratio cannot be observed, so the journal's plot has hazard ratios
            assert "hazard ratio" in charts.pop(0).inner_text().lower()
        for chart in charts:
            assert "log time ratio" in chart.inner_text().lower()
        assert not visitor.main.locator("img, .katex").count()
    visitor.choose("Column", "sex")
    women, men = (fit.effect_draws()[:, data.sex == sex].mean() for sex in ("Female", "Male"))
    shown = visitor.text().split("less the second's is ")[1].split()[0]
    assert float(shown) == pytest.approx(np.round(women - men, 2))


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

    visitor.choose("Scale", "Survival gain")
    visitor.open_tab("Place in the trial")
    titles = [title.bounding_box() for title in visitor.main.locator(".xtitle, .ytitle").all()]
    assert len(titles) == 4 and all(box["x"] >= 16 and box["x"] + box["width"] <= 344 for box in titles)
