from types import SimpleNamespace

import pytest

from dashboard.questions.refitting.analyses import REFITTING
from dashboard.questions.refitting.verdict import heterogeneity_verdict
from dashboard.questions.view import view_of
from engine.analysis.measures import Measure, Scale
from tests.trials import crossing

HOLDS, UNCLEAR, REVERSED = [0.1, 0.02, 0.18], [0.05, -0.03, 0.13], [-0.1, -0.18, -0.02]


def findings(fit):
    return REFITTING.findings(view_of(fit, Measure(Scale.TIME_RATIO, 365)))


def analysis(p_value=None, area=None, observed=((-0.1, -0.2, 0.0), (0.25, 0.1, 0.4))):
    checks = {}
    if p_value is not None:
        checks["null_calibration"] = {
            "p_value": p_value,
            "observed": 0.2,
            "null": [0.1, 0.3],
            "average_effect": 0,
        }
    if area is not None:
        groups = [{"patients": 50, "predicted": 0.2, "observed": each} for each in observed]
        checks["held_out"] = {
            "horizon": 2.0,
            "folds": 5,
            "benefit_groups": groups,
            "outcome_groups": groups,
            "targeting": {"shares": [0.5, 1], "curve": [area, [0, 0, 0]], "area": area},
            "concordance": [0.55, 0.49, 0.61],
            "bounded_weights": 0.05,
        }
    return SimpleNamespace(comparisons=1, has_time_ratio=True, trial=crossing(50), checks=checks)


def test_nothing_is_said_before_a_check_has_run():
    assert heterogeneity_verdict(analysis()) is None
    assert findings(analysis()) == []


@pytest.mark.parametrize(
    ("p_value", "area", "opening", "ending"),
    [
        (0.005, None, "The time ratio differs", "(p = 0.005)."),
        (0.055, None, "There is no clear evidence", "(p = 0.055)."),
        (0.05, HOLDS, "The time ratio differs", "can pick out who gains more."),
        (0.01, UNCLEAR, "The time ratio differs", "did not confirm who gains most."),
        (0.4, HOLDS, "There is no clear evidence", "as it can with risk alone."),
        (0.4, REVERSED, "There is no clear evidence", "did not confirm who gains most."),
        (None, HOLDS, "Whether the time ratio varies has not been tested", "as it can with risk alone."),
    ],
)
def test_the_verdict_follows_both_checks(p_value, area, opening, ending):
    verdict = heterogeneity_verdict(analysis(p_value, area))
    assert verdict.startswith(opening) and verdict.endswith(ending)


def test_held_out_findings_claim_no_more_than_their_intervals():
    targeting, benefit, outcome = findings(analysis(area=UNCLEAR))
    assert "do not confirm" in targeting.headline and "5% of the censoring weights" in targeting.warnings[0]
    assert "+25.0 percentage points where most" in benefit.headline and "chance could" in benefit.headline
    assert "not rank" in outcome.headline and "in 1 of 2 groups" in outcome.detail[0]
    assert "do not rely" in findings(analysis(area=REVERSED))[0].headline


@pytest.mark.parametrize(
    ("observed", "headline"), [((None, None), "Follow-up is too short"), (((0.1, 0, 0.2),), "too alike")]
)
def test_groups_that_cannot_be_compared_say_so(observed, headline):
    assert headline in findings(analysis(area=UNCLEAR, observed=observed))[1].headline
