"""The whole sweep, with censoring, leaves the posterior as it is. The long form is benchmarks.exactness."""

import pytest

from engine.sampler.settings import AFT_MODELS
from tests.sampler.joint_distribution import drifts

LIMIT = 3.8  # standard errors; by chance, one of 60 summaries passes it in 1% of seeds
TRIALS = 1200  # at which either planted fault drifts by 8 standard errors or more


@pytest.mark.parametrize(("model", "grouped"), [*((model, False) for model in AFT_MODELS), ("paper", True)])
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


@pytest.mark.parametrize(
    ("model", "tamper", "summary"),
    [("paper", grow_too_often, "splits"), ("focused", widen_the_scales_prior, "effect scale")],
)
def test_a_broken_acceptance_ratio_is_caught(model, tamper, summary):
    assert drifts(model, TRIALS, tamper=tamper)[summary] > LIMIT
