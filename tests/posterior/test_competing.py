import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import engine
from tests.whole_trials import HORIZON, SHORT, competing_fit, competing_frame, competing_trial, true_incidence

MODELS = pytest.mark.parametrize("model", ["paper", "flexible"])


@MODELS
def test_incidence_and_time_lost_equal_a_fine_sum_over_the_two_causes_curves(model):
    fit, x = competing_fit(model), np.array([[35.0], [60.0], [85.0]])
    curves, grid = fit.curves(x), 900 * np.linspace(0, 1, 1501)[1:] ** 2
    for patient in range(len(x)):
        event, other = (
            np.c_[np.ones(fit.kept), cause.curves(x[patient]).survival(1, grid)] for cause in fit.causes
        )
        incidence = np.cumsum(-np.diff(event) * (other[:, 1:] + other[:, :-1]) / 2, axis=1)
        assert_allclose(1 - curves.survival(1, 900.0)[:, patient], incidence[:, -1], atol=0.002)
        assert_allclose(1 - curves.take([patient]).survival(1, grid[::50]), incidence[:, ::50], atol=0.002)
        lost = np.trapezoid(incidence, grid)
        assert_allclose(900 - curves.restricted_mean(1, 900.0)[:, patient], lost, atol=2.5)
        assert_allclose(
            curves.competing_incidence(1, 900.0)[:, patient],
            1 - event[:, -1] * other[:, -1] - incidence[:, -1],
            atol=0.002,
        )
        median = np.where(incidence[:, -1] > 0.51, grid[np.argmax(incidence >= 0.5, axis=1)], np.nan)
        reached = ~np.isnan(median)
        assert_allclose(np.exp(curves.log_median(1)[reached, patient]), median[reached], rtol=0.05)


@MODELS
def test_a_trial_worked_through_in_parts_has_the_incidence_of_each_patients_own_curve(model, monkeypatch):
    monkeypatch.setattr("engine.posterior.competing._PATIENTS_AT_ONCE", 8)
    monkeypatch.setattr("engine.arrays.BLOCK_CELLS", 2000)
    fit = competing_fit(model)
    curves = fit.curves(fit.trial.x[:40])
    assert_allclose(curves.survival(1, 500.0), curves.survival(1, np.full(40, 500.0)), atol=1e-5)


@MODELS
def test_a_treatment_that_changes_only_the_competing_cause_moves_incidence_but_not_the_hazard(model):
    fit, age = competing_fit(model), competing_frame().age.to_numpy()
    for arm, name in enumerate(("control", "treated")):
        event, competing = true_incidence(arm, age).mean(axis=1)
        assert fit.incidence_draws(HORIZON, name).mean() == pytest.approx(event, abs=0.04)
        assert fit.competing_draws(HORIZON, name).mean() == pytest.approx(competing, abs=0.04)
    assert np.quantile(fit.survival_gain_draws(HORIZON).mean(axis=1), 0.975) < 0
    low, high = np.quantile(np.log(fit.hazard_ratio_draws(HORIZON)).mean(axis=1), [0.025, 0.975])
    assert low < 0 < high


def test_the_average_curve_is_the_mean_of_the_patients():
    curves, young = competing_fit().curves(), competing_frame().age.to_numpy() < 62
    average = curves.average_survival(0, np.array([HORIZON, 0, 100]), young)
    assert_allclose(average[:, 0], curves.survival(0, HORIZON)[:, young].mean(axis=1), atol=0.002)
    assert_allclose(average[:, 2], curves.survival(0, 100.0)[:, young].mean(axis=1), atol=0.002)
    assert (average[:, 1] == 1).all()


@MODELS
def test_both_causes_are_saved(model):
    fit, new = competing_fit(model), pd.DataFrame({"age": [50, np.nan]})
    again = engine.load(fit.to_bytes())
    for draws in ("incidence_draws", "competing_draws"):
        assert_array_equal(*(getattr(each, draws)(HORIZON, "treated", new) for each in (fit, again)))


@pytest.mark.parametrize("competing", [0, 1])
def test_one_competing_event_or_none_is_enough(competing):
    frame = competing_frame(200)
    others = np.flatnonzero(frame.cause == 2)
    frame.loc[others[1:], "cause"] = 0
    trial = competing_trial(frame).take(np.arange(200) != (-1 if competing else others[0]))
    fit = engine.fit(trial, model="auto", **SHORT | {"draws": 30})
    for each in (fit, *fit.alternatives.values()):
        chance = each.competing_draws(HORIZON, "control").mean()
        assert 0 < chance < 0.05 if competing else chance == 0
