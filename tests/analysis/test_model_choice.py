"""Which model leads under "auto", and that both are kept."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import engine
from benchmarks import curves, scenarios
from benchmarks.replications import as_trial
from engine.analysis.model_choice import leave_one_out, reason_against

NOTHING_SEEN = {"gap": 0, "prediction": -0.6}
QUICK = {"model": "auto", "trees": 30, "chains": 1, "warmup": 200, "draws": 400, "thin": 2, "clusters": 20}


@cache
def fitted(name):
    rng, arm = np.random.default_rng(0), np.arange(900) % 2
    x = rng.normal(size=900)
    # Two humps that shift together: one time ratio describes that, and no hazard ratio does.
    time = np.exp(0.5 * x + 0.4 * arm + rng.choice([-1, 1], 900) + 0.2 * rng.normal(size=900))
    time *= np.exp(-1.0 * arm * (x > 0) * (name == "varying"))
    frame = pd.DataFrame({"time": time.clip(max=6), "event": time < 6, "arm": arm, "x": x})
    if name == "crossing":
        frame = curves.draw("crossing", 900, 50)[0]
    elif name == "subgroup":
        frame = scenarios.draw("subgroup", 1500, 1)[0][["time", "event", "arm", "x1", "x2", "x9"]]
    return engine.fit(replace(as_trial(frame), prespecified={"x": ""} if name == "expected" else {}), **QUICK)


@pytest.mark.parametrize(
    ("name", "leader"), [("shifted", "paper"), ("crossing", "flexible"), ("subgroup", "flexible")]
)
def test_the_model_that_suits_the_truth_leads(name, leader):
    fit = fitted(name)
    assert (fit.settings.model, fit.choice.leader, fit.requested.model) == (leader, leader, "auto")
    assert {leader, *fit.alternatives} == {"paper", "flexible"}


def test_the_figures_see_what_is_wrong():
    assert fitted("crossing").choice.reason == "changes_over_time"
    assert (
        fitted("subgroup").choice.figures["variation"] > 1.5 > fitted("crossing").choice.figures["variation"]
    )
    assert fitted("shifted").choice.figures["prediction"] < -2.5


@pytest.mark.parametrize(
    ("figures", "has_covariates", "reason"),
    [
        ({}, True, None),
        ({"gap": 1.3}, True, "changes_over_time"),
        ({"gap": 2, "prediction": -3}, True, None),
        ({"prediction": -0.4}, True, "predicts_as_well"),
        ({"prediction": 3}, True, "predicts_better"),
        ({"prediction": -2}, False, "no_covariates"),
        ({"prediction": -3}, False, None),
    ],
)
def test_the_rule_is_the_one_in_the_manual(figures, has_covariates, reason):
    assert reason_against(NOTHING_SEEN | figures, has_covariates) == reason


@pytest.mark.parametrize(("name", "reason"), [("expected", "prespecified"), ("varying", "effect_varies")])
def test_a_subgroup_takes_the_lead_from_the_papers_model_however_well_that_predicts(name, reason):
    choice = fitted(name).choice
    assert (choice.leader, choice.reason) == ("flexible", reason)
    assert choice.figures["prediction"] < -2.5


def test_leaving_one_out_gives_the_closed_form_of_a_beta_posterior():
    class OneChance:
        """Three events in ten patients, under a uniform prior."""

        def survival(self, arm, time):
            return np.random.default_rng(0).beta(8, 4, (200_000, 1)).repeat(10, axis=1)

    event = np.arange(10) < 3
    found = leave_one_out(OneChance(), np.ones(1), np.where(event, 0.5, 2), event, np.zeros(10, bool))
    assert_allclose(np.exp(found), np.where(event, 3 / 11, 7 / 11), rtol=0.02)


def test_one_file_keeps_both_models_their_checks_and_the_choice():
    fit = fitted("crossing")
    fit.alternatives["paper"].checks["note"] = 1
    loaded = engine.load(fit.to_bytes())
    assert (loaded.choice, loaded.requested, loaded.checks) == (fit.choice, fit.requested, {})
    assert loaded.alternatives["paper"].checks == {"note": 1}
    assert_array_equal(loaded.survival_gain_draws(1), fit.survival_gain_draws(1))
    assert_array_equal(loaded.alternatives["paper"].effect_draws(), fit.alternatives["paper"].effect_draws())
