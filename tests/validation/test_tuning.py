from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import engine
from engine.validation import confidence, tuning
from engine.validation.refits import Runner
from tests.trials import crossing

NORMAL_ERROR = 0.5 * np.sqrt(2 / np.pi)
NORMAL_LOG_DENSITY = -np.log(0.5 * np.sqrt(2 * np.pi * np.e))


@pytest.fixture(autouse=True)
def one_setting(monkeypatch):
    monkeypatch.setitem(tuning.GRIDS, "small", ((0.5, 2.0, 30),))


def test_the_papers_grid_has_36_settings_and_gains_the_current_one():
    assert len(tuning.candidates(engine.Settings(), "paper")) == 36
    unusual = engine.Settings(model="focused", k=5)
    tried = tuning.candidates(unusual, "paper")
    assert len(tried) == 37 and unusual in tried and {each.model for each in tried} == {"focused"}


@pytest.mark.parametrize("model", ["paper", "normal", "focused"])
@pytest.mark.parametrize("mean_follow_up", [1e9, 3.0], ids=["uncensored", "censored"])
def test_scores_reach_their_closed_forms(model, mean_follow_up):
    trial, rng = crossing(2000), np.random.default_rng(1)
    expected = 0.3 * trial.x[:, 1] * trial.arm
    time, end = np.exp(rng.normal(expected, 0.5)), rng.exponential(mean_follow_up, 2000)
    trial = replace(trial, time=np.minimum(time, end), event=time <= end)
    result = tuning.tune(trial, engine.Settings(model=model, trees=30), Runner(), "small", folds=2)
    (scored,) = result["candidates"]
    assert [result["linear_error"], scored["error"]["value"]] == pytest.approx([NORMAL_ERROR] * 2, abs=0.025)
    assert scored["log_density"]["value"] == pytest.approx(result["linear_log_density"], abs=0.03)
    if trial.event.all():
        assert result["linear_log_density"] == pytest.approx(NORMAL_LOG_DENSITY, abs=0.04)


def test_poor_settings_lose_and_trees_beat_a_line_on_a_curve():
    trial = crossing(600)
    trial = replace(trial, time=trial.time * np.exp(-3 * np.abs(trial.x[:, 0])))
    result = tuning.tune(trial, engine.Settings(k=20, trees=1), Runner(), "small", folds=6)
    best, current = (result["candidates"][result[key]] for key in ("recommended", "current"))
    assert (best["k"], best["trees"], current["trees"]) == (2, 30, 1)
    assert best["log_density"]["against_linear"][1] > 0 > best["error"]["against_linear"][2]
    assert current["error"]["against_current"] == [0, 0, 0]


def test_the_current_settings_stand_unless_clearly_beaten():
    result = tuning.tune(crossing(100), engine.Settings(trees=31), Runner(), "small", folds=3)
    assert result["candidates"][result["recommended"]]["trees"] == 31


def test_a_difference_is_as_uncertain_as_its_patients_or_its_folds_make_it():
    fold, noise = np.arange(1000) % 5, np.repeat(np.random.default_rng(0).normal(size=200), 5)
    by_patient = stats.ttest_1samp(noise, 0).confidence_interval()
    assert confidence.of_cross_validated_mean(noise, fold)[1:] == pytest.approx(by_patient, abs=1e-3)
    by_fold = stats.ttest_1samp(np.arange(5) + noise.mean(), 0).confidence_interval()
    assert confidence.of_cross_validated_mean(noise + fold, fold)[1:] == pytest.approx(by_fold)


def test_the_best_of_36_equally_good_settings_is_seldom_called_better():
    rng, fold = np.random.default_rng(0), np.arange(200) % 10
    claims = []
    for _ in range(200):
        scores = rng.normal(size=(37, 200))
        best = int(scores[:-1].mean(axis=1).argmax())
        claims.append(tuning._score(scores, best, 0, fold)["against_current"][1] > 0)
    assert np.mean(claims) <= 0.05  # with plain intervals it is about a quarter
