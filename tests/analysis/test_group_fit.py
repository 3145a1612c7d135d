"""The check against Kaplan-Meier within groups, late in follow-up, and with few events."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import engine
from dashboard.questions.checks.concerns import concerns, follows_observed
from dashboard.questions.checks.model_curves import survival_curves
from dashboard.questions.view import view_of
from engine.analysis.goodness_of_fit import _expected_events, agreement
from engine.analysis.group_fit import curve_gaps
from engine.analysis.measures import default_measure
from tests.trials import fitted, quick_fit, read, simulate


def fit_of(frame, **settings):
    roles = {"time": "time", "event": "event", "arm": "arm", "covariates": list(frame)[3:]}
    return quick_fit(engine.Trial.from_frame(frame, **roles), **settings)


def test_a_model_that_fits_each_arm_but_not_its_risk_groups_is_caught():
    """The stage decides who is cured, but not when the others relapse, which no time ratio can say."""
    rng = np.random.default_rng(0)
    late_stage, end = rng.random(300) < 0.3, rng.uniform(6, 9, 300)
    time = np.where(rng.random(300) < np.where(late_stage, 0.25, 0.65), np.inf, rng.lognormal(0, 0.4, 300))
    # Each arm gets the same patients, so that the arms cannot differ by chance.
    late_stage, end, time = (each.repeat(2) for each in (late_stage, end, time))
    frame = pd.DataFrame({"time": np.minimum(time, end), "event": time < end, "arm": np.arange(600) % 2})
    check = agreement(fit_of(frame.assign(stage=np.where(late_stage, "late", "early"))))
    assert not any(gap.missed for gap in (check.contrast, *check.arms))
    gap = next(gap for gap in check.groups if (gap.column, gap.label, gap.arm) == ("stage", "late", None))
    assert gap.missed and check.agrees is False
    assert gap.observed == pytest.approx(np.mean(time[late_stage] > gap.time), abs=0.01)


def test_a_curve_that_falls_on_after_the_last_event_is_caught():
    frame = simulate(lambda frame: 0.0, patients=1500, follow_up=500)
    fit = quick_fit(read(frame), model="normal", trees=10)
    assert agreement(fit).agrees
    followed_on = replace(fit.trial, time=np.where(fit.trial.time > 480, 5000, fit.trial.time))
    followed_on = replace(followed_on, event=fit.trial.event & (fit.trial.time <= 480))
    control, _ = agreement(engine.Fit(followed_on, fit.settings, fit.draws)).arms
    assert control.missed and control.time == 5000


def test_a_thin_tail_with_no_events_is_not_taken_for_a_precise_one():
    """Nearly all are followed to time 1, and 20 to time 2, among whom four events were expected."""
    rng, trial = np.random.default_rng(0), fitted("benefit").trial.take(np.arange(5000) % 400)
    end, times = np.where(np.arange(5000) < 25, 2.0, 1.001), np.array([1.0, 2.0])
    model, everyone = np.exp(-0.2 * times), np.ones(5000, bool)
    errors = []
    for _ in range(300):
        time = rng.exponential(5, 5000)
        drawn = replace(trial, time=np.minimum(time, end), event=time < end)
        errors.append(curve_gaps(drawn, everyone, model, times)[1][1])
    assert max(errors) < 3.5 and np.sqrt(np.mean(np.square(errors))) == pytest.approx(1, abs=0.25)


def test_with_few_events_it_does_not_say_agree():
    whole = fitted("benefit")
    fit = engine.Fit(whole.trial.take(np.arange(120)), whole.settings, whole.draws)
    check = agreement(fit)
    assert 30 <= check.events < 100 and check.agrees is None
    sentence = survival_curves(view_of(fit, default_measure(fit.trial))).headline
    assert "too few events to tell" in sentence and not follows_observed(fit)


def test_those_with_a_competing_event_stay_at_risk_of_the_incidence():
    trial = fitted("benefit").trial.take(np.arange(4))
    trial = replace(
        trial, time=np.array([1.0, 1, 2, 2]), event=np.array([1, 0, 0, 0], bool), competing=np.arange(4) == 1
    )
    expected = _expected_events(trial, np.ones(4, bool), np.array([0.0, 1, 2]), np.array([0, 0.1, 0.3]))
    assert expected == pytest.approx([4 * 0.1, 3 * 0.2])


def test_the_papers_model_is_warned_of_on_myeloid(reference_file):
    fit = fit_of(pd.read_csv(reference_file("real/trials/myeloid.csv")), trees=200, clusters=200, warmup=400)
    assert any("miss Kaplan-Meier" in concern for concern in concerns(fit))
    assert ("flt3", "C") in [(gap.column, gap.label) for gap in agreement(fit).groups if gap.missed]
