import numpy as np
import pytest
from numpy.testing import assert_allclose

from engine.analysis.benefit_over_time import Course, over_time, pattern_of, period_edges, trial_over_time
from tests.brute_force import gain, interval
from tests.trials import REVERSAL, fitted, quick_fit, read, reversing, reversing_frame, simulate
from tests.whole_trials import competing_fit

EDGES = np.array([0, 10, 20, 30, 40])


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("means", "errors", "course", "times"),
    [
        ([0, 0, 0.5, 0.5], 0.1, Course.STARTS_LATE, (20, 20)),
        ([0.3, 0.5, 0.6, 0.8], 0.1, Course.GROWS, (10, 30)),
        ([0.8, 0.5, 0.4, 0.3], 0.1, Course.WEAKENS, (10, 30)),
        ([0.6, 0.5, 0.4, 0], 0.1, Course.FADES, (30, 30)),
        ([0.5, 0.4, 0, -0.5], 0.1, Course.REVERSES, (20, 30)),
        ([0.5, -0.5, -0.5, 0], [0.1, 0.1, 0.1, 0.5], Course.REVERSES, (10, 10)),
        ([-0.17, 0, 0, 0.17], 0.1, Course.SHIFTS, (10, 30)),
        ([0.4, 0.4, 0.4, 0.4], [0.5, 0.1, 0.1, 0.1], Course.STEADY, None),  # only better measured later
        ([0.4, 0.4, 0.4, 0.35], 0.001, Course.STEADY, None),  # sure, but trifling
        ([0.3, 0, 0, -0.3], 0.3, Course.STEADY, None),
    ],
)
def test_a_change_is_claimed_only_where_the_draws_hold_it(means, errors, course, times, side):
    draws = side * np.random.default_rng(0).normal(means, errors, (4000, 4))
    pattern = pattern_of(draws, EDGES)
    assert pattern.course == course
    assert pattern.side == (side if times else 0)
    assert times is None or (pattern.until, pattern.since) == times


def test_few_events_make_one_period_and_no_claim():
    edges = period_edges(read(simulate(lambda frame: 0.5, patients=60)))
    assert len(edges) == 2
    assert pattern_of(np.ones((100, 1)), edges).course == Course.UNKNOWN


@pytest.mark.parametrize(("name", "sign"), [("benefit", 1), ("recovery", -1)])
def test_the_gain_is_the_papers_formula_and_one_time_ratio_claims_no_course(name, sign):
    fit = fitted(name)
    whole, one = trial_over_time(fit), over_time(fit, fit.curves().take([7]))
    draws = sign * gain(fit, time=whole.times[20])
    assert_allclose(whole.gain.at(20), interval(draws.mean(axis=1)), atol=2e-3)
    assert_allclose(one.gain.at(20), interval(draws[:, 7]), atol=2e-3)
    assert whole.pattern.course == Course.ASSUMED and whole.hazard_ratios is None


def test_a_known_reversal_is_found_where_it_is():
    result = trial_over_time(reversing())
    assert (result.pattern.course, result.pattern.side) == (Course.REVERSES, 1)
    assert result.pattern.until < 1.3 * REVERSAL and result.pattern.since > 0.7 * REVERSAL
    assert_allclose(np.log(result.hazard_ratios.mean[[0, -1]]), np.log([0.35, 2.2]), atol=0.4)


def test_a_constant_hazard_ratio_is_not_said_to_change():
    fit = quick_fit(read(reversing_frame(ratios=(0.5, 0.5)), ["age"]), model="flexible")
    assert trial_over_time(fit).pattern.course == Course.STEADY


def test_events_bunched_at_visits_leave_no_period_nearly_empty():
    frame = reversing_frame(300)
    trial = read(frame.assign(time=np.ceil(frame.time / 280)), ["age"])
    events, _ = np.histogram(trial.time[trial.event], period_edges(trial) + 0.5)
    assert len(events) == 2 and events.min() >= 20


def test_competing_events_do_not_let_one_time_ratio_claim_a_course():
    assert trial_over_time(competing_fit("paper")).pattern.course == Course.ASSUMED
    assert trial_over_time(competing_fit("flexible")).pattern.course == Course.STEADY
