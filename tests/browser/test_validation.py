"""The checks on Checks: in the background, and in a second trial."""

import pytest
from playwright.sync_api import expect

import engine
from dashboard.wording import variation
from tests.outcome_trials import outcome_fit, outcome_frame
from tests.trials import ONE_CHAIN, crossing, fitted, simulate


def bring_second_trial(visitor, frame):
    file = {"name": "second.csv", "mimeType": "text/csv", "buffer": frame.to_csv(index=False).encode()}
    visitor.main.locator("input[type=file]").set_input_files(file)


def test_the_checks_run_in_the_background_and_leave_the_verdict_alone(visitor):
    fit = engine.fit(crossing(100), **ONE_CHAIN | {"k": 20, "trees": 1})
    visitor.open_fit(fit)
    visitor.go("checks")
    visitor.open_tab("Test by refitting")
    assert "Takes about" in visitor.text() and "not yet been tested" in visitor.text()

    visitor.press("Run null calibration")
    visitor.press("Cancel")
    visitor.wait_for_jobs()
    assert "Run null calibration" in visitor.text() and "re-randomised" not in visitor.text()

    visitor.fill("Folds", 2)
    for check in ("Run held-out validation", "Run tuning"):
        visitor.press(check)
        visitor.wait_for_jobs()
    assert "rank-weighted average treatment effect" in visitor.text() and "Linear model" in visitor.text()
    assert "not yet been tested" not in visitor.text()

    visitor.reload()
    visitor.go("results")
    assert variation.sentence(fit) in visitor.text()

    visitor.go("checks")
    visitor.open_choices("Settings, best first").first.click()
    visitor.settle()
    visitor.press("Use these settings")
    visitor.wait_for_jobs()
    assert "k = 20" not in visitor.text()


def test_bring_a_second_trial(visitor):
    visitor.open_fit(fitted("varied"))
    visitor.go("checks")
    visitor.open_tab("Test by refitting")
    bring_second_trial(visitor, simulate(lambda frame: 0.2, seed=5).astype({"event": int}))
    visitor.main.get_by_role("button", name="Check the predictions").click()
    expect(visitor.main).to_contain_text("In the second trial, the model predicts a gain")


@pytest.mark.parametrize("kind", ["binary", "measured"])
def test_an_outcome_with_no_time_is_checked_in_its_own_words(visitor, kind):
    visitor.open_fit(outcome_fit(kind))
    visitor.go("checks")
    text = visitor.text()
    assert "lies inside the observed 95% interval" in text and ("normal distribution" in text) == (
        kind == "measured"
    )
    visitor.open_tab("Test by refitting")
    bring_second_trial(visitor, outcome_frame(kind, 400, seed=5))
    visitor.choose("Outcome column", "outcome")
    visitor.main.get_by_role("button", name="Check the predictions").click()
    expect(visitor.main).to_contain_text("In the second trial, the model predicts a gain")
    assert not [word for word in ("Horizon", "Kaplan", "follow-up") if word in text + visitor.text()]
