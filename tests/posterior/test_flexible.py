"""The flexible model against known truths, Kaplan-Meier and numerical integration."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import engine
from benchmarks import curves
from benchmarks.replications import as_trial
from engine.posterior import hazard, hazard_curves
from engine.validation.null_trials import NullTrials
from tests.trials import small_fit, small_frame, small_trial

QUICK = {"model": "flexible", "trees": 20, "chains": 1, "warmup": 150, "draws": 400, "thin": 2}
ARMS = ("control", "treated")


@cache
def fitted(scenario, patients=1200):
    frame, truth = curves.draw(scenario, patients, 50)
    return frame, truth, engine.fit(as_trial(frame), **QUICK)


def kaplan_meier(time, event, at):
    return KaplanMeierFitter().fit(time, event).survival_function_at_times(at).to_numpy()


def arm_curves(fit, times):
    own = [fit.trial.arm == index for index in (0, 1)]
    return [
        [fit.survival_draws(t, arm)[:, own[index]].mean() for t in times] for index, arm in enumerate(ARMS)
    ]


@pytest.mark.parametrize("scenario", ["crossing", "cui_3"])  # the second has a dozen distinct times
def test_each_arms_curve_follows_kaplan_meier(scenario):
    frame, _, fit = fitted(scenario)
    times = frame.time[frame.event == 1].quantile([0.1, 0.3, 0.6, 0.9], interpolation="lower").to_numpy()
    observed = [kaplan_meier(rows.time, rows.event, times) for _, rows in frame.groupby("arm")]
    assert_allclose(arm_curves(fit, times), observed, atol=0.03)


def test_harm_that_turns_to_benefit_is_found_and_covered():
    _, truth, fit = fitted("crossing")
    for horizon, gain in zip(truth.horizons, truth.gain, strict=True):
        draws = fit.survival_gain_draws(horizon)
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        assert np.mean((low <= gain) & (gain <= high)) > 0.8
        assert draws.mean() == pytest.approx(gain.mean(), abs=0.05)
    early, late = (fit.hazard_ratio_draws(horizon).mean() for horizon in (0.4, 2))
    assert early > 1.2 and late < 0.9


def test_a_constant_hazard_ratio_stays_nearly_constant_and_needs_no_covariates():
    rng, arm = np.random.default_rng(1), np.arange(3000) % 2
    time = rng.weibull(1.5, len(arm)) / 0.6 ** (arm / 1.5)
    fit = engine.fit(
        as_trial(pd.DataFrame({"time": time.clip(max=2), "event": time < 2, "arm": arm})), **QUICK
    )
    ratios = [fit.hazard_ratio_draws(horizon) for horizon in (0.3, 1, 2)]
    assert_allclose([ratio.mean() for ratio in ratios], 0.6, atol=0.08)
    assert np.ptp(ratios[0], axis=1).max() == 0
    assert fit.survival_draws(1, "control").mean() == pytest.approx(np.exp(-1), abs=0.03)


def test_what_follows_from_the_curve_agrees_with_numerical_integration():
    rng, x = np.random.default_rng(2), np.random.default_rng(3).normal(size=600)
    time = np.exp(1.5 * x + 0.5 * rng.logistic(size=600))  # proportional odds, so a frailty is fitted
    frame = pd.DataFrame({"time": time.clip(max=5), "event": time < 5, "arm": np.arange(600) % 2, "x": x})
    fit = engine.fit(as_trial(frame), **QUICK | {"draws": 40})
    assert fit.draws.frailty_variance[0] > 0
    one, grid = fit.curves(np.array([[0.2]])), (np.arange(4000) + 0.5) / 1000
    survival = one.survival(1, grid).astype(float)
    assert_allclose(one.restricted_mean(1, 4.0)[:, 0], survival.sum(axis=1) / 1000, rtol=0.005)
    assert_allclose(np.exp(one.log_median(1))[:, 0], (survival > 0.5).sum(axis=1) / 1000, atol=0.002)
    slope = (one.survival(1, 1.0 / 1.002) - one.survival(1, 1.002)) / (2 * np.log(1.002))
    assert_allclose(one.density(1, np.ones(1)), slope, rtol=0.02)
    assert_allclose(one.average_survival(1, grid[::500]), survival[:, ::500], atol=1e-5)

    many, everyone = fit.curves(np.full((3000, 1), 0.2)), np.ones(3000, bool)
    drawn = many.draw_beyond(3, everyone, everyone, np.full(3000, 0.7), rng)
    levels = one.survival(1, drawn)[3] / one.survival(1, 0.7)[3]
    assert stats.kstest(levels, "uniform").pvalue > 0.001


def test_a_trial_too_large_to_hold_gives_the_same_numbers(monkeypatch):
    fit = small_fit(model="flexible")
    times, masks = np.array([50.0, 200.0]), [fit.trial.arm, fit.trial.event]

    def figures(curves):
        for horizon in (200, 90, 200):
            yield curves.survival_gain(horizon)
        yield from (
            curves.log_hazard_ratio(200),
            curves.relative_effect(200),
            curves.restricted_mean_gain(200),
        )
        yield from (curves.average_survival(1, times, masks[1]), curves.expected_survival(0, times, masks))
        yield from (curves.prognostic_index(1), curves.log_median(0))

    held = list(figures(fit.curves()))
    monkeypatch.setattr(hazard, "MOST_BYTES_HELD", 0)
    monkeypatch.setattr(hazard_curves, "_PATIENTS_AT_ONCE", 50)
    monkeypatch.setattr("engine.arrays.BLOCK_CELLS", 2000)
    for found, expected in zip(figures(engine.load(fit.to_bytes()).curves()), held, strict=True):
        assert_allclose(found, expected, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("model", ["paper", "flexible"])
def test_a_groups_expected_curve_is_the_mean_over_its_patients_and_the_draws(model, monkeypatch):
    monkeypatch.setattr("engine.arrays.BLOCK_CELLS", 2000)
    fit = small_fit(model=model)
    times, masks = np.array([50.0, 200.0]), [fit.trial.arm & fit.trial.event, fit.trial.event]
    by_hand = [[fit.survival_draws(time, "treated")[:, mask].mean() for time in times] for mask in masks]
    assert_allclose(fit.curves().expected_survival(1, times, masks), by_hand, atol=1e-5)


def test_new_patients_get_what_the_trials_own_do_blanks_and_levels_included():
    fit = small_fit(model="flexible")
    for arm in ARMS:
        assert_allclose(fit.survival_draws(200, arm, small_frame()), fit.survival_draws(200, arm), atol=1e-6)
    known, blank = (pd.DataFrame({"age": [age], "sex": "male", "weight": 70}) for age in (60, np.nan))
    every_age = known.loc[[0] * len(fit.trial)].assign(age=fit.trial.x[:, 0])
    expected = fit.survival_draws(200, "treated", every_age).mean(axis=1)
    assert fit.survival_draws(200, "treated", blank)[:, 0] == pytest.approx(expected, abs=0.06)


def test_the_time_unit_does_not_matter():
    frame = small_frame()[["time", "event", "arm", "age"]]
    days, years = (engine.fit(as_trial(frame.assign(time=frame.time / unit)), **QUICK) for unit in (1, 365))
    assert_allclose(
        *(f.survival_gain_draws(h).mean(axis=0) for f, h in ((days, 200), (years, 200 / 365))), atol=0.08
    )


@pytest.mark.parametrize(
    ("time", "event"),
    [
        ([1, 2, 3, 4], [1, 0, 0, 0]),
        ([5] * 6, [1] * 6),
        ([1, 1, 2, 2, 9, 9], [1, 1, 1, 0, 0, 0]),
        ([1e-6, 1, 2, 1e6], [1] * 4),
    ],
)
def test_a_tiny_or_degenerate_trial_gets_wide_finite_intervals(time, event):
    frame = pd.DataFrame(
        {"time": time, "event": event, "arm": np.arange(len(time)) % 2, "x": np.arange(len(time))}
    )
    fit = engine.fit(as_trial(frame), **QUICK)
    low, high = np.quantile(fit.survival_gain_draws(float(np.median(time))).mean(axis=1), [0.025, 0.975])
    assert -1 < low < 0 < high < 1 and high - low > 0.2
    assert engine.load(fit.to_bytes()).kept == fit.kept


def test_k_shrinks_the_trees_and_j_counts_them():
    def tree_terms(**settings):
        return engine.fit(small_trial(), **QUICK | {"draws": 100} | settings).draws.prognosis.terms

    # A few further trees learn their own scale, so the J trees are many, and a median ignores the rest.
    usual, shrunk = tree_terms(trees=100), tree_terms(trees=100, k=8)
    assert np.median(abs(shrunk.amount)) == pytest.approx(np.median(abs(usual.amount)) / 4, rel=0.3)
    assert tree_terms(trees=400).per_draw.mean() == pytest.approx(4 * usual.per_draw.mean(), rel=0.3)


def test_it_says_when_it_extrapolates_and_refuses_a_time_ratio():
    fit = small_fit(model="flexible")
    with pytest.warns(UserWarning, match="beyond the end of follow-up, 500"):
        fit.survival_draws(501, "control")
    with pytest.raises(engine.InputError, match="no time ratio"):
        fit.effect_draws()
    with pytest.raises(engine.InputError, match="'control' or 'treated'"):
        fit.survival_draws(100, "placebo")


def test_null_trials_keep_an_effect_that_reverses():
    frame, _, fit = fitted("crossing")
    nulls, rng, times = NullTrials(fit), np.random.default_rng(0), [0.4, 1.5]

    def gains(time, event, arm):
        return kaplan_meier(time[arm], event[arm], times) - kaplan_meier(time[~arm], event[~arm], times)

    drawn = [gains(trial.time, trial.event, trial.arm) for trial in (nulls.draw(rng) for _ in range(15))]
    assert_allclose(np.mean(drawn, axis=0), gains(frame.time, frame.event, frame.arm == 1), atol=0.045)
    assert np.mean(drawn, axis=0)[0] < -0.05 < 0.03 < np.mean(drawn, axis=0)[1]


@pytest.mark.parametrize("model", ["paper", "flexible"])
def test_chains_that_go_on_give_the_draws_of_a_run_asked_for_at_that_length(model):
    short = {"model": model, "trees": 5, "warmup": 30, "draws": 4000, "chains": 1}
    longer = engine.fit(small_trial(), until=lambda fit: fit.settings.draws > 4000, **short)
    assert (longer.requested.draws, longer.settings.draws, longer.kept) == (4000, 8000, 500)
    direct = engine.fit(small_trial(), **short | {"draws": 8000})
    assert_array_equal(longer.survival_gain_draws(200), direct.survival_gain_draws(200))
