import engine
from tests.trials import ONE_CHAIN, crossing


def test_the_checks_run_in_the_background_and_decide_the_sentence_on_results(visitor):
    visitor.open_fit(engine.fit(crossing(100), **ONE_CHAIN | {"k": 20, "trees": 1}))
    assert "(p = " not in visitor.text()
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
