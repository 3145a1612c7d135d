from playwright.sync_api import expect

import engine
from tests.trials import ONE_CHAIN, crossing, fitted, simulate


def test_the_checks_run_in_the_background_and_decide_the_sentence_on_results(visitor):
    visitor.open_fit(engine.fit(crossing(100), **ONE_CHAIN | {"k": 20, "trees": 1}))
    # The trial's own result, above this sentence, has p-values of its own.
    assert "(p = " not in visitor.main.get_by_text("differs between patients").first.inner_text()
    assert "Test it on Checks" in visitor.text()
    visitor.go("checks")
    visitor.open_tab("Test by refitting")
    assert "Takes about" in visitor.text()

    visitor.press("Run null calibration")
    visitor.press("Cancel")
    visitor.wait_for_jobs()
    assert "Run null calibration" in visitor.text() and "(p = " not in visitor.text()

    visitor.fill("Folds", 2)
    for check in ("Run held-out validation", "Run tuning"):
        visitor.press(check)
        visitor.wait_for_jobs()
    assert "rank-weighted average treatment effect" in visitor.text()
    assert "Linear model" in visitor.text()

    visitor.reload()
    visitor.go("results")
    assert "Whether the time ratio varies has not been tested" in visitor.text()

    visitor.go("checks")
    visitor.open_choices("Settings, best first").first.click()
    visitor.settle()
    visitor.press("Use these settings")
    visitor.wait_for_jobs()
    assert "k = 20" not in visitor.text()


def test_open_a_subgroup_and_bring_a_second_trial(visitor):
    visitor.open_fit(fitted("varied"))
    assert "Observed in the trial" in visitor.text() and "Log-rank p" in visitor.text()
    visitor.go("who_benefits")
    visitor.open_tab("Subgroups")
    mark = visitor.main.locator(".scatterlayer .point").first
    mark.hover(force=True)
    mark.click(force=True)
    expect(visitor.main).to_contain_text("were observed")
    assert "marker: high. An estimated" in visitor.text()

    visitor.go("checks")
    visitor.open_tab("Test by refitting")
    second = simulate(lambda frame: 0.2, seed=5).astype({"event": int}).to_csv(index=False).encode()
    file = {"name": "second.csv", "mimeType": "text/csv", "buffer": second}
    visitor.main.locator("input[type=file]").set_input_files(file)
    visitor.main.get_by_role("button", name="Check the predictions").click()
    expect(visitor.main).to_contain_text("In the second trial, the model predicts a gain")
