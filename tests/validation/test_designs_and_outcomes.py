"""Validation with strata, studies and clusters, and of outcomes with no time."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import engine
from engine.analysis.goodness_of_fit import agreement
from engine.analysis.observed.design import rerandomised
from engine.analysis.observed.trial_result import trial_result
from engine.data import Roles, Upload
from engine.validation import held_out, null_calibration, second_trial, tuning
from engine.validation.null_trials import NullTrials
from engine.validation.refits import Runner, assign_folds
from engine.validation.second_file import read_second_trial
from tests.analysis.observed.test_designs import clinics, pooled, read
from tests.outcome_trials import outcome_fit, outcome_frame, outcome_trial, true_mean
from tests.trials import ONE_CHAIN

KINDS = ["binary", "measured"]


def test_rerandomisation_and_folds_keep_the_design():
    rng = np.random.default_rng(0)
    trial = read(pooled(), study="study")
    arm, fold = rerandomised(trial, rng), assign_folds(trial, 5, rng)
    assert np.bincount(trial.stratum, arm).tolist() == [200, 300]
    assert 0.3 < np.mean(arm != trial.arm) < 0.6
    assert np.ptp(pd.crosstab(fold, [trial.stratum, trial.arm]), axis=0).max() <= 1

    trial = read(clinics(), cluster="clinic")
    arm, fold = rerandomised(trial, rng), assign_folds(trial, 4, rng)
    assert sorted(np.bincount(trial.clusters, arm)) == [0] * 8 + [30] * 8
    assert (arm != trial.arm).any()
    assert (pd.Series(fold).groupby(trial.clusters).nunique() == 1).all()
    assert np.bincount(fold, trial.arm).tolist() == [60] * 4

    eyes = read(clinics(50, 2).assign(arm=[0, 1] * 50), cluster="clinic")
    arm = rerandomised(eyes, rng)
    assert (np.bincount(eyes.clusters, arm) == 1).all()
    assert 0.25 < np.mean(arm != eyes.arm) < 0.75


def test_unequal_allocation_is_not_scored_as_a_gain():
    trial = read(pooled(size=2000), strata=["study"])
    flat = np.full(4000, 0.5)
    result = held_out.assess(trial, held_out.CrossFit(np.arange(4000) % 5, flat, flat + 0.02), 1.0, 0)
    unstratified = held_out.assess(
        replace(trial, strata=()), held_out.CrossFit(np.arange(4000) % 5, flat, flat + 0.02), 1.0, 0
    )
    _, low, high = result["decision_curve"][0]["against_none"]
    assert low < 0 < high < unstratified["decision_curve"][0]["against_none"][1]


def test_a_cluster_of_copies_of_one_patient_adds_no_certainty():
    frame, rng = clinics(600, 1, treated=300), np.random.default_rng(0)
    predicted = np.arange(600) % 5, *rng.uniform(0.3, 0.5, (2, 600))
    once = held_out.assess(read(frame), held_out.CrossFit(*predicted), 1.0, 0)
    copies = read(frame.loc[frame.index.repeat(4)].reset_index(drop=True), cluster="clinic")
    again = held_out.assess(copies, held_out.CrossFit(*(part.repeat(4) for part in predicted)), 1.0, 0)
    for interval in (
        lambda result: result["targeting"]["area"],
        lambda result: result["decision_curve"][0]["against_all"],
        lambda result: result["concordance"],
        lambda result: result["benefit_groups"][0]["observed"],
        lambda result: result["outcome_groups"][0]["observed"],
    ):
        assert np.ptp(interval(again)) == pytest.approx(np.ptp(interval(once)), rel=0.08)


def test_three_studies_are_each_left_out():
    frame = pd.concat(
        [
            pooled(ratios=(0.4, 0.4), size=200),
            pooled(ratios=(0.4, 0.4), size=200, seed=1)[:200].assign(study="C"),
        ]
    )
    fit = engine.fit(read(frame, study="study"), **ONE_CHAIN)
    result = held_out.validate(fit, Runner(workers=1), 1.0)
    assert (result["folds"], list(result["studies"])) == (3, ["A", "B", "C"])
    first = frame[frame.study == "A"]
    gain = (first.time > 1).groupby(first.arm).mean().diff().iloc[1]
    assert result["studies"]["A"]["observed"][0] == pytest.approx(gain)
    assert all(study["predicted"] > 0.05 for study in result["studies"].values())


def test_a_right_model_of_studies_with_their_own_allocation_and_follow_up_agrees_with_kaplan_meier():
    frame, rng = pooled(size=1500), np.random.default_rng(1)
    end = np.where(frame.study == "B", rng.uniform(0.2, 1.2, 3000), 3)
    frame = frame.assign(time=np.minimum(frame.time, end), event=frame.event & (frame.time < end))
    fit = engine.fit(read(frame, study="study"), model="flexible", **ONE_CHAIN)
    assert agreement(fit).agrees


@pytest.mark.parametrize("better", ["lower", "higher"])
@pytest.mark.parametrize("kind", KINDS)
def test_true_predictions_of_an_outcome_are_confirmed(kind, better):
    frame = outcome_frame(kind, 6000)
    control, treated = (true_mean(kind, frame, arm) for arm in (False, True))
    predicted = held_out.CrossFit(np.zeros(6000, int), control, treated)
    result = held_out.assess(outcome_trial(frame, better), predicted, 1.0, 0)
    for group in result["benefit_groups"] + result["outcome_groups"]:
        assert group["observed"][0] == pytest.approx(group["predicted"], abs=np.ptp(group["observed"]))
    benefit = (control - treated).mean() * (1 if better == "lower" else -1)
    assert np.mean([group["predicted"] for group in result["benefit_groups"]]) == pytest.approx(
        benefit, rel=0.05
    )
    own = np.where(frame.arm == "Drug", treated, control)
    assert result["concordance"][0] == pytest.approx(
        (stats.somersd(frame.outcome.round(), own.round(2)).statistic + 1) / 2, abs=0.02
    )


@pytest.mark.parametrize("kind", KINDS)
def test_every_check_runs_on_an_outcome(kind, monkeypatch):
    fit, runner = outcome_fit(kind), Runner(workers=1)
    result = held_out.validate(fit, runner)
    assert result["concordance"][1] > 0.6
    assert (result["targeting"]["area"][1] > 0) == (kind == "measured")
    assert (null_calibration.calibrate(fit, runner, 19)["p_value"] <= 0.05) == (kind == "measured")
    monkeypatch.setitem(tuning.GRIDS, "small", ())
    tuned = tuning.tune(fit.trial, fit.settings, runner, "small", 3)
    frame = outcome_frame(kind)
    miss = frame.outcome - true_mean(kind, frame, (frame.arm == "Drug").to_numpy())
    least = np.mean(miss**2 if kind == "binary" else np.abs(miss))
    assert (tuned["linear_error"], tuned["candidates"][0]["error"]["value"]) == pytest.approx(
        [least] * 2, rel=0.1
    )


@pytest.mark.parametrize(("kind", "tolerance"), [("binary", 0.03), ("measured", 0.5)])
def test_null_trials_of_an_outcome_keep_its_average_effect(kind, tolerance):
    fit, rng = outcome_fit(kind), np.random.default_rng(0)
    nulls = NullTrials(fit)
    differences = [trial_result(nulls.draw(rng)).difference.mean for _ in range(40)]
    assert np.mean(differences) == pytest.approx(trial_result(fit.trial).difference.mean, abs=tolerance)


@pytest.mark.parametrize("kind", KINDS)
def test_a_second_trial_of_an_outcome(kind):
    fit, frame = outcome_fit(kind), outcome_frame(kind, 2000, seed=1)
    frame["age"] += 0.5  # so that no patient is one of the first trial's
    second = read_second_trial(fit.trial, Upload("second.csv", frame.to_csv(index=False).encode()), Roles())
    gain = second_trial.validate(fit, second)["average_gain"]
    means = frame.groupby("arm").outcome.mean()
    assert gain["observed"][0] == pytest.approx(means["Placebo"] - means["Drug"])
    fall = fit.outcome_draws("control", frame) - fit.outcome_draws("treated", frame)
    assert gain["predicted"] == pytest.approx(fall.mean(), rel=1e-3)
