"""Results, Who benefits and Checks, as a user meets them."""

import re
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

import engine
from tests.browser.driver import serving
from tests.outcome_trials import outcome_fit
from tests.trials import fit_frame, fitted, planted_frame, reversing

pytestmark = pytest.mark.slow

HOSTILE = "<b>x</b> ![a](b) $x$ :red[y] www.a.org"
# Plotly makes its `calcdata` anew each time that it draws a chart from the start.
COUNT_DRAWINGS = """() => {
  const react = Plotly.react;
  window.drawings = 0;
  Plotly.react = (chart, ...rest) => {
    const before = chart.calcdata, drawn = react(chart, ...rest);
    window.drawings += chart.calcdata !== before;
    return drawn;
  };
}"""


def test_explore_the_results_and_click_through_to_a_patient(visitor):
    plain = fitted("varied")
    fit = engine.Fit(replace(plain.trial, treated_label=HOSTILE), plain.settings, plain.draws)
    visitor.open_fit(fit)
    assert (
        f"did better on {HOSTILE} than" in visitor.text() and "clearly differs with marker" in visitor.text()
    )
    assert "has not converged" in visitor.text() and "At risk" in visitor.text()
    visitor.open_tab("Every patient")

    for kind, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        with visitor.page.expect_download() as download:
            visitor.page.get_by_role("button", name=f"Save chart as {kind}").click()
        assert download.value.suggested_filename == f"patient_effects.{kind.lower()}"
        assert download.value.path().read_bytes().startswith(start)

    # The patient with the most benefit, clicked along the interval and away from the dot.
    dot = visitor.main.locator(".scatterlayer .point").last
    dot.scroll_into_view_if_needed()
    box = dot.bounding_box()
    place = (box["x"] + box["width"] / 2 + 1, box["y"] + 14)
    visitor.page.mouse.move(*place)
    expect(visitor.main.locator(".hovertext")).to_contain_text("Patient P")
    patient = visitor.main.locator(".hovertext").text_content().split()[1].rstrip(":")
    means = fit.effect_draws().mean(axis=0)
    assert means[fit.trial.ids.index(patient)] >= np.sort(means)[-2]
    visitor.page.mouse.click(*place)
    visitor.arrive("patient")
    assert visitor.field("Patient ID").input_value() == patient

    visitor.go("results")
    visitor.page.evaluate(COUNT_DRAWINGS)
    visitor.choose("Scale", "Survival gain")
    assert visitor.page.evaluate("window.drawings") == 1
    visitor.choose("Split by", "marker")
    visitor.choose("Unit", "months")
    visitor.fill("Horizon", 6)
    assert "are alive at 6 months" in visitor.text() and "Survival gain at 6 months" in visitor.text()
    visitor.unfold("Evidence that patients differ")
    assert "their simulated trials" in visitor.text()
    for tab, words in {
        "Average": ["by marker", "Number needed to harm"],
        "By risk": ["Risk is that of death by 6 months"],
        "Distribution": ["80% sure", "marker: high"],
    }.items():
        visitor.open_tab(tab)
        assert [each for each in words if each not in visitor.text()] == []
    visitor.unfold("The distribution function")
    assert "at or below each value" in visitor.text()
    visitor.fill(re.compile("count as benefit if above"), 10)
    assert f"{(fit.survival_gain_draws(183) > 0.1).mean():.0%}" in visitor.text()
    assert visitor.main.locator("img, .katex, a[href*='a.org']").count() == 0


def test_checks_lead_to_a_longer_run(visitor):
    visitor.open_fit(fitted("varied"))
    visitor.main.get_by_role("link", name="Can I trust this?").click()
    visitor.arrive("checks")
    assert "with care" in visitor.text()
    visitor.open_tab("Against Kaplan-Meier")
    visitor.unfold("Median time")
    visitor.unfold("The residual distribution")
    for words in ("faint curves are single patients", "median time until death", "components"):
        assert words in visitor.text()
    visitor.open_tab("Convergence")
    assert "Fails" in visitor.text()
    visitor.press("Run longer")
    visitor.wait_for_jobs()
    visitor.unfold("Model and settings")
    assert "sweeps, seed 1" in visitor.text() and "2 × 300 sweeps" not in visitor.text()


def test_one_switch_at_the_foot_changes_the_model_on_every_page_with_no_refit(visitor):
    fit = reversing()
    visitor.open_fit(fit)
    assert "The effect of Drug reverses" in visitor.text() and "sweeps" not in visitor.text()
    visitor.open_tab("Average")
    scales = visitor.open_choices("Scale").all_inner_texts()
    assert scales == ["Hazard ratio", "Survival gain", "Restricted mean gain"]
    visitor.page.keyboard.press("Escape")

    visitor.unfold("Model and settings")
    assert "The time-varying model leads, because" in visitor.text()
    visitor.main.get_by_text("The time-ratio model", exact=True).click()
    visitor.settle()
    visitor.choose("Scale", "Time ratio")
    assert f"{np.exp(fit.alternatives['paper'].effect_draws().mean()):.2f} (95%" in visitor.text()
    visitor.go("checks")
    assert "The time-ratio model, by your choice" in visitor.text() and "miss Kaplan-Meier" in visitor.text()

    visitor.main.get_by_text("The time-varying model", exact=True).click()
    visitor.settle()
    assert "by your choice" not in visitor.text()


def test_held_out_validation_starts_by_itself_and_feeds_the_third_answer(new_visitor, tmp_path):
    with serving(tmp_path, env={"BENEFITLENS_VALIDATE": "1"}) as server:
        visitor = new_visitor(server)
        visitor.open_fit(fitted("benefit"))
        expect(visitor.main).to_contain_text("held up in patients it had not seen", timeout=120_000)
        visitor.go("who_benefits")
        assert visitor.tabs()[0] == "Subgroups" and "Interaction" in visitor.text()
        visitor.open_tab("Whom to treat")
        assert "Among held-out patients" in visitor.text()


def test_a_measured_outcome_has_a_threshold_and_no_horizon(visitor):
    fit = outcome_fit("measured")
    visitor.open_fit(fit)
    assert "Mean score (mmHg) is" in visitor.text() and "Over time" not in visitor.tabs()
    visitor.open_tab("Average")
    visitor.choose("Scale", "Chance of passing a threshold")
    visitor.fill("Threshold (mmHg)", 90)
    assert "chance of score at 90 mmHg or lower" in visitor.text() and "Horizon" not in visitor.text()


def test_who_benefits_follows_the_scale_and_keeps_text_as_text(visitor):
    data = planted_frame().rename(columns={"age": HOSTILE})
    fit = fit_frame(data, [HOSTILE, "sex", "noise"])
    visitor.open_fit(fit)
    visitor.go("who_benefits")
    assert f"differs with {HOSTILE}" in visitor.text()
    visitor.choose("Scale", "Log time")
    views = {
        "Ranking": {"Virtual twins regression": "fits straight lines"},
        "By covariate": {"": "Partial dependence", "Two covariates at once": "Point at a cell"},
        "Whom to treat": {"": "needs held-out patients"},
        "Subgroups": {
            "": "sex: Female",
            "Compare two subgroups": "more favourable for",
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
    shown = visitor.text().split("less that for “sex: Male” is ")[1].split()[0]
    assert float(shown) == pytest.approx(np.round(women - men, 2))
