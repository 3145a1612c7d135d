"""The Results and Checks pages, as a user meets them."""

import re
from dataclasses import replace

import numpy as np
from playwright.sync_api import expect

import engine
from tests.trials import fitted, reversing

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
    assert HOSTILE in visitor.main.locator("h3").first.inner_text().replace("\u2060", "")
    assert "has not converged" in visitor.text()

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
    gain = f"{100 * fit.survival_gain_draws(183).mean():+.1f}".replace("-", "−")
    assert "Alive at 6 months" in visitor.text() and f"{gain} (" in visitor.text()
    visitor.unfold("Evidence that patients differ")
    assert "paper's simulated trials" in visitor.text()
    for tab, words in {
        "Average": ["by marker", "Number needed to treat"],
        "By risk": ["baseline risk"],
        "Distribution": ["80% chance", "marker: high"],
    }.items():
        visitor.open_tab(tab)
        assert all(each in visitor.text() for each in words)
    visitor.unfold("The distribution function")
    assert "at or below each value" in visitor.text()
    visitor.fill(re.compile("count as benefit if above"), 10)
    assert f"{(fit.survival_gain_draws(183) > 0.1).mean():.0%}" in visitor.text()
    assert visitor.main.locator("img, .katex, a[href*='a.org']").count() == 0


def test_checks_lead_to_a_longer_run(visitor):
    visitor.open_fit(fitted("varied"))
    visitor.page.get_by_role("button", name="Test it on Checks").click()
    visitor.arrive("checks")
    assert "Does the effect really vary?" in visitor.text()
    assert "Read this fit with care" in visitor.text()
    visitor.open_tab("Against Kaplan-Meier")
    visitor.unfold("Median time")
    visitor.unfold("The residual distribution")
    for words in ("faint curves are single patients", "median time until death", "clusters"):
        assert words in visitor.text()
    visitor.open_tab("Convergence")
    assert "Fails" in visitor.text()
    visitor.press("Run longer")
    visitor.wait_for_jobs()
    expect(visitor.main).not_to_contain_text("2 × 300 sweeps")


def test_one_switch_changes_the_model_on_every_page_with_no_refit(visitor):
    fit = reversing()
    visitor.open_fit(fit)
    assert "The flexible model leads, because" in visitor.text()
    assert "The effect of Drug reverses" in visitor.text()
    scales = visitor.open_choices("Scale").all_inner_texts()
    assert scales == ["Hazard ratio", "Survival gain", "Restricted mean gain"]
    visitor.page.keyboard.press("Escape")

    visitor.main.get_by_text("The paper's model", exact=True).click()
    visitor.settle()
    visitor.choose("Scale", "Time ratio")
    assert f"{np.exp(fit.alternatives['paper'].effect_draws().mean()):.2f} (95%" in visitor.text()
    visitor.go("checks")
    assert "The paper's model, q = 0.5" in visitor.text() and "miss Kaplan-Meier" in visitor.text()

    visitor.main.get_by_text("The flexible model", exact=True).click()
    visitor.settle()
    visitor.go("patient")
    visitor.open_tab("Over time")
    assert "hazard ratio up to 1 year" in visitor.text() and "reverses" in visitor.text()
    visitor.go("compare")
    assert "in fit A and" in visitor.text()
