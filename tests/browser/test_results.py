"""The Results and Checks pages, as a user meets them."""

import re
from dataclasses import replace

import numpy as np
from playwright.sync_api import expect

import engine
from tests.trials import fitted

HOSTILE = "<b>x</b> ![a](b) $x$ :red[y] www.a.org"


def test_explore_the_results_and_click_through_to_a_patient(visitor):
    plain = fitted("varied")
    fit = engine.Fit(replace(plain.trial, treated_label=HOSTILE), plain.settings, plain.draws)
    visitor.open_fit(fit)
    assert HOSTILE in visitor.main.locator("h3").first.inner_text().replace("\u2060", "")
    assert "has not converged" in visitor.text()
    assert "can be too narrow" in visitor.text()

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
    visitor.choose("Scale", "Survival gain")
    visitor.choose("Split by", "marker")
    visitor.choose("Unit", "months")
    visitor.fill("Horizon", 6)
    gain = f"{100 * fit.survival_gain_draws(183).mean():+.1f}".replace("-", "−")
    assert f"Survival gain at 183 days: {gain}" in visitor.text()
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


def test_checks_lead_to_a_longer_run_and_results_to_the_focused_fit(visitor):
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

    visitor.go("results")
    visitor.press("Compare with the focused model")
    visitor.arrive("compare")
