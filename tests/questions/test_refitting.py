"""What the checks that refit the model say, given their records."""

import pytest

import engine
from dashboard.questions.refitting.analyses import of_check
from engine.validation.records import HELD_OUT, NULL_CALIBRATION
from tests.outcome_trials import outcome_fit
from tests.trials import fitted

HOLDS, UNCLEAR, REVERSED = [0.1, 0.02, 0.18], [0.05, -0.03, 0.13], [-0.1, -0.18, -0.02]


def checked(fit, name, record):
    return of_check(engine.Fit(fit.trial, fit.settings, fit.draws, {name: record}), name)


def null_calibration(fit, reached):
    null = [0.3] * reached + [0.1] * (199 - reached)
    record = {"p_value": (1 + reached) / 200, "observed": 0.2, "null": null, "average_effect": 0}
    (found,) = checked(fit, NULL_CALIBRATION, record)
    return found


def held_out(area=UNCLEAR, observed=((-0.1, -0.2, 0.0), (0.25, 0.1, 0.4)), fit=None, **more):
    groups = [{"patients": 50, "predicted": 0.2, "observed": each} for each in observed]
    record = {
        "horizon": 2.0,
        "folds": 5,
        "benefit_groups": groups,
        "outcome_groups": groups,
        "targeting": {"shares": [0.5, 1], "curve": [area, [0, 0, 0]], "area": area},
        "concordance": [0.55, 0.49, 0.61],
        "bounded_weights": 0.05,
    }
    return checked(fit or fitted("benefit"), HELD_OUT, record | more)


@pytest.mark.parametrize(
    ("name", "reached", "count", "disagrees"),
    [
        ("varied", 0, "none", False),
        ("varied", 59, "59", True),
        ("benefit", 59, "59", False),
        ("benefit", 1, "1", True),
    ],
)
def test_null_calibration_counts_and_leaves_the_verdict_standing(name, reached, count, disagrees):
    found = null_calibration(fitted(name), reached)
    assert found.headline.startswith(
        f"Of 199 trials re-randomised with one time ratio for all, {count} showed"
    )
    assert "differs" not in found.headline and "evidence" not in found.headline
    assert ("the verdict stands" in " ".join(found.detail)) == disagrees


def test_held_out_findings_claim_no_more_than_their_intervals():
    targeting, benefit, outcome = held_out()
    assert "do not confirm" in targeting.headline and "5% of the censoring weights" in targeting.warnings[0]
    assert "+25.0 in 100 where most" in benefit.headline and "chance could" in benefit.headline
    assert "not rank" in outcome.headline and "in 1 of 2 groups" in outcome.detail[0]
    assert "do not rely" in held_out(REVERSED)[0].headline and "did gain more" in held_out(HOLDS)[0].headline


@pytest.mark.parametrize(
    ("observed", "headline"), [((None, None), "Follow-up is too short"), (((0.1, 0, 0.2),), "too alike")]
)
def test_groups_that_cannot_be_compared_say_so(observed, headline):
    assert headline in held_out(observed=observed)[1].headline


def test_a_measurement_s_gains_are_in_its_own_unit_and_direction():
    _, benefit, outcome = held_out(observed=((1.0, -1, 3), (9.0, 7, 11)), fit=outcome_fit("measured"))
    assert "+9.0 mmHg where most" in benefit.headline and "how much lower score is" in benefit.detail[0]
    assert list(benefit.figure.data[1].y) == [1, 9] and "Mean score (mmHg)" in outcome.table.columns[2]


def test_each_study_left_out_has_a_row():
    gains = {"North": (0.1, [0.12, 0.02, 0.22]), "South": (0.1, [-0.2, -0.3, -0.1]), "West": (0.1, None)}
    studies = {
        name: {"patients": 90, "predicted": own, "observed": seen} for name, (own, seen) in gains.items()
    }
    found = held_out(studies=studies)[-1]
    assert found.headline.endswith("in 1 of 2.") and list(found.table["Group"]) == list(gains)
