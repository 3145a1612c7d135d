from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import engine
from engine.validation import held_out
from engine.validation.refits import Runner, assign_folds
from tests.trials import ONE_CHAIN, crossing, risk_and_marker

HORIZON = 1.5


def true_survival(trial, arm):
    risk, marker = risk_and_marker(trial)
    return stats.norm.sf(np.log(HORIZON), risk + arm * (0.5 + marker), 0.5)


@pytest.mark.parametrize("offset", [0, 0.2], ids=["true predictions", "predictions off in one arm"])
def test_observed_figures_recover_the_truth(offset):
    trial = crossing(8000)
    control, treated = true_survival(trial, 0), true_survival(trial, 1)
    predicted = held_out.CrossFit(np.arange(8000) % 5, control, treated + offset * (treated - control))
    result = held_out.assess(trial, predicted, HORIZON, seed=1)

    gain = np.sort(treated - control)
    observed = [group["observed"][0] for group in result["benefit_groups"]]
    assert observed == pytest.approx(gain.reshape(4, -1).mean(axis=1), abs=0.04)
    area = np.mean(np.cumsum(gain[::-1]) / np.arange(1, 8001)) - gain.mean()
    assert result["targeting"]["area"][0] == pytest.approx(area, abs=0.015)
    if not offset:
        for group in result["outcome_groups"]:
            assert group["observed"][0] == pytest.approx(group["predicted"], abs=0.025)


def test_a_group_that_is_not_followed_to_the_horizon_has_no_estimate():
    trial = crossing()
    short = trial.x[:, 1] > 0
    trial = replace(trial, time=np.where(short, 1.0, trial.time), event=trial.event & ~short)
    predicted = held_out.CrossFit(np.arange(400) % 5, np.full(400, 0.4), 0.5 + 0.1 * short)
    lower, *_, higher = held_out.assess(trial, predicted, HORIZON, seed=1)["benefit_groups"]
    assert lower["observed"] is not None and higher["observed"] is None


def test_a_patients_own_outcome_never_reaches_their_prediction():
    trial, settings = crossing(200), engine.Settings(**ONE_CHAIN)
    before = held_out.cross_fit(trial, settings, HORIZON, Runner(), seed=1)
    first = before.fold == 0
    changed = replace(trial, time=np.where(first, 9 * trial.time, trial.time))
    after = held_out.cross_fit(changed, settings, HORIZON, Runner(), seed=1)
    assert np.array_equal(after.treated[first], before.treated[first])
    assert after.treated[~first].mean() > before.treated[~first].mean() + 0.05


@pytest.mark.parametrize("model", ["paper", "normal", "focused"])
def test_every_model_finds_who_gains(model):
    result = held_out.validate(engine.fit(crossing(), model=model, **ONE_CHAIN), Runner(), HORIZON)
    assert result["targeting"]["area"][1] > 0.1
    assert result["benefit_groups"][0]["observed"][2] < 0 < result["benefit_groups"][-1]["observed"][1]
    assert result["concordance"][1] > 0.7


def test_a_good_event_turns_benefit_round():
    # Linear terms leave no tied predictions. A tie on a group's boundary would not mirror.
    settings = ONE_CHAIN | {"model": "focused"}
    horizon = 1.2  # any later, the group at highest risk may have nobody left to follow
    harmful, good = (
        held_out.validate(engine.fit(crossing(event_is_good=flag), **settings), Runner(), horizon)
        for flag in (False, True)
    )
    for name, mirror in (("benefit_groups", 0), ("outcome_groups", 1)):
        for one, other in zip(harmful[name], reversed(good[name]), strict=True):
            assert other["predicted"] == pytest.approx(mirror - one["predicted"], abs=0.02)
            assert other["observed"][0] == pytest.approx(mirror - one["observed"][0], abs=0.05)
    assert good["targeting"]["area"][1] > 0.1
    assert good["concordance"] == harmful["concordance"]


def test_folds_share_each_arms_events_evenly():
    trial = crossing(203)
    fold = assign_folds(trial, 5, np.random.default_rng(0))
    for stratum in range(4):
        assert np.ptp(np.bincount(fold[2 * trial.arm + trial.event == stratum], minlength=5)) <= 1
