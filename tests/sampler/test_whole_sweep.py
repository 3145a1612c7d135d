"""The whole sweep, with censoring, leaves the posterior as it is. The long form is benchmarks.exactness."""

import pytest

from tests.sampler.joint_distribution import drifts

LIMIT = 3.8  # standard errors; by chance, one of 60 summaries passes it in 1% of seeds
TRIALS = 1200  # at which each planted fault drifts by 8 standard errors or more
SLOW_CASES = [("normal", False), ("focused", False), ("paper", True), ("measured", False)]


@pytest.mark.parametrize(
    ("model", "grouped"),
    [("paper", False), *(pytest.param(*case, marks=pytest.mark.slow) for case in SLOW_CASES)],
)
def test_no_summary_drifts(model, grouped):
    found = drifts(model, TRIALS, grouped=grouped)
    assert (found.abs() < LIMIT).all(), found.round(1).to_dict()


def grow_too_often(state, effect_model):
    state.forest.move_thresholds[0] = 0.36  # the acceptance ratio still takes grow and prune to be equal
    return state, effect_model


def widen_the_scales_prior(state, effect_model):
    return state, effect_model._replace(
        scale=effect_model.scale._replace(prior_median=2 * effect_model.scale.prior_median)
    )


def share_the_splits_evenly(state, effect_model):
    effect_model.split_shares[0] = 1 / 3
    return state, effect_model


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "tamper", "summary"),
    [
        ("paper", grow_too_often, "splits"),
        ("focused", widen_the_scales_prior, "effect scale"),
        ("measured", share_the_splits_evenly, "prognosis weight of the first"),
    ],
)
def test_a_broken_acceptance_ratio_is_caught(model, tamper, summary):
    assert drifts(model, TRIALS, tamper=tamper)[summary] > LIMIT
