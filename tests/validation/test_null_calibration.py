from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy import stats

import engine
from engine.aft.lognormal import fit_lognormal
from engine.sampler.settings import AFT_MODELS
from engine.validation.null_calibration import calibrate, evidence_tasks
from engine.validation.null_trials import NullTrials
from engine.validation.refits import Runner
from tests.trials import ONE_CHAIN, crossing, risk_and_marker


def regression(trial):
    """The coefficients of arm, risk and arm × marker, then the residual scale."""
    risk, marker = risk_and_marker(trial)
    fitted = fit_lognormal(
        trial.time, trial.event, np.column_stack([trial.arm, risk, trial.arm * marker, marker])
    )
    return [*fitted.coefficients[:3], fitted.scale]


def null_trials(trial, count=30):
    nulls, rng = NullTrials(engine.fit(trial, **ONE_CHAIN)), np.random.default_rng(0)
    return [nulls.draw(rng) for _ in range(count)]


def test_null_trials_keep_effect_prognosis_noise_and_censoring():
    trial = crossing(2000, slope=0)
    nulls = null_trials(trial)
    effect, prognosis, _, noise = regression(trial)
    kept = np.mean([regression(null) for null in nulls], axis=0)
    assert kept == pytest.approx([effect, prognosis, 0, noise], abs=0.02)
    assert np.mean([null.event for null in nulls]) == pytest.approx(trial.event.mean(), abs=0.015)
    assert stats.ks_2samp(nulls[0].time, trial.time).statistic < 0.03
    assert all(null.arm.sum() == trial.arm.sum() and np.array_equal(null.x, trial.x) for null in nulls)


def test_null_trials_inherit_no_heterogeneity():
    trial = crossing(2000)
    assert regression(trial)[2] == pytest.approx(1, abs=0.1)
    assert np.mean([regression(null)[2] for null in null_trials(trial)]) == pytest.approx(0, abs=0.04)


def test_null_trials_keep_an_arms_heavier_censoring():
    trial = crossing(2000, slope=0)
    end = np.random.default_rng(1).exponential(np.where(trial.arm, 1.5, 6))
    time = np.exp(np.random.default_rng(2).normal(0, 0.5, 2000))
    trial = replace(trial, time=np.minimum(time, end), event=time <= end)
    nulls = null_trials(trial, 10)
    for arm in (False, True):
        events = np.mean([null.event[null.arm == arm].mean() for null in nulls])
        assert events == pytest.approx(trial.event[trial.arm == arm].mean(), abs=0.03)


def test_plain_heterogeneity_gets_the_smallest_p_value(varied_fit):
    result = calibrate(varied_fit, Runner(), refits=19)
    assert result["p_value"] == 1 / 20
    assert result["observed"] == pytest.approx(1, abs=0.15)  # the true effects are 0.5 ± 1


def test_with_a_constant_effect_a_trial_is_as_likely_to_fall_below_a_null_trial_as_above():
    above = 0
    for seed in range(30):
        fit = engine.fit(crossing(100, slope=0, seed=seed), model=AFT_MODELS[seed % 3], **ONE_CHAIN)
        observed, null = (task(None) for task in islice(evidence_tasks(NullTrials(fit), seed), 2))
        above += observed > null
    assert stats.binomtest(above, 30).pvalue > 0.002


def test_the_p_value_is_the_trials_rank_among_its_null_trials():
    result = calibrate(engine.fit(crossing(100, slope=0), **ONE_CHAIN), Runner(), refits=19)
    assert result["p_value"] == stats.rankdata(-np.r_[result["observed"], result["null"]], "max")[0] / 20


def test_results_depend_on_the_seed_and_not_on_the_threads(varied_fit):
    one, three = (calibrate(varied_fit, Runner(workers=workers), refits=19) for workers in (1, 3))
    assert one == three
    assert calibrate(varied_fit, Runner(), refits=19, seed=2)["null"] != one["null"]
