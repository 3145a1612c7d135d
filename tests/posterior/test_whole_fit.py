import io
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import engine
from engine.posterior.aft import AftPosterior
from tests.whole_trials import HORIZON, SHORT, whole_fit, whole_trial

NEW = pd.DataFrame({"age": [45, 70, np.nan], "sex": ["female", None, "male"]})
MODELS = pytest.mark.parametrize("model", ["paper", "flexible"])


@MODELS
def test_a_patient_has_one_curve_on_an_arm_whichever_it_is_set_against(model):
    whole = whole_fit().led_by(model)
    strong, weak = whole.against_control("death")
    assert strong.settings.model == model
    assert_allclose(*(fit.survival_draws(HORIZON, "control", NEW) for fit in (strong, weak)), atol=1e-4)
    between, known = whole.comparison("death", "Weak", "Strong"), NEW[:1]
    for side, fit in (("control", weak), ("treated", strong)):
        own = between.survival_draws(HORIZON, side, known)
        assert_allclose(own, fit.survival_draws(HORIZON, "treated", known), atol=1e-4)


@MODELS
def test_each_comparison_finds_its_own_effect(model):
    whole = whole_fit().led_by(model)
    gains = [whole.comparison(*each).survival_gain_draws(HORIZON).mean() for each in whole.comparisons]
    assert gains == pytest.approx([0.38, 0, -0.52, 0], abs=0.11)  # the truth, from normal distributions
    assert len(whole.comparison("rash").trial) == 286 and whole.comparison().comparisons == 4
    assert whole.comparison(0, 1, 2).comparisons == 6


def test_a_pair_of_arms_is_the_trees_asked_about_each_arm():
    whole = whole_fit().led_by("paper")
    trees, x = AftPosterior(whole._endpoints[0].models[0].model.draws), whole.trial.x[:40]
    control, effect = whole.comparison(0, 2, 1).predict(x)
    for arm, expected in ((2, control), (1, control + effect)):
        asked = trees.curves(np.c_[x, np.full(len(x), arm)]).prediction
        assert_allclose(asked.control + asked.effect, expected, atol=1e-4)


@pytest.mark.parametrize("model", ["focused", "flexible"])
def test_two_arms_on_several_endpoints_are_each_endpoint_s_own_fit(model):
    trial, done = whole_trial(), []
    kept = trial.arm < 2
    endpoints = tuple(endpoint.among(kept) for endpoint in trial.endpoints)
    trial = replace(
        trial, arms=trial.arms[:2], endpoints=endpoints, **trial._baseline_of(np.flatnonzero(kept))
    )
    settings = SHORT | {"model": model, "warmup": 5, "draws": 10}
    whole = engine.fit(trial, progress=done.append, **settings)
    alone = engine.fit(trial.comparison("rash"), **settings).survival_gain_draws(HORIZON)
    assert_array_equal(whole.comparison("rash").survival_gain_draws(HORIZON), alone)
    assert_allclose(whole.comparison("rash", 1, 0).survival_gain_draws(HORIZON), -alone, atol=1e-4)
    assert done == sorted(done) and done[0] < 0.5 and done[-1] == 1


def test_one_model_leads_on_an_endpoint_and_the_file_holds_it_all():
    whole = whole_fit()
    whole.comparison("rash", 0, 2).checks["example"] = {"p": 0.25}
    again = engine.load(whole.to_bytes())
    del whole.comparison("rash", 0, 2).checks["example"]
    assert [again.comparison("rash", 0, arm).checks for arm in (1, 2)] == [{}, {"example": {"p": 0.25}}]
    for endpoint in ("death", "rash"):
        fits = [*again.against_control(endpoint), again.comparison(endpoint, 1, 2)]
        assert len({fit.settings.model for fit in fits} | {fit.choice.leader for fit in fits}) == 1
        for model in ("paper", "flexible"):
            draws = (
                each.led_by(model).survival_draws(HORIZON, "Weak", NEW, endpoint) for each in (whole, again)
            )
            assert_array_equal(*draws)


def test_a_file_that_lacks_an_endpoint_is_damaged():
    cut = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(whole_fit().to_bytes())) as source, zipfile.ZipFile(cut, "w") as target:
        for name in source.namelist():
            if not name.startswith("endpoints/1/"):
                target.writestr(name, source.read(name))
    with pytest.raises(engine.InputError, match="damaged"):
        engine.load(cut.getvalue())


def test_the_focused_model_asks_for_two_arms():
    with pytest.raises(engine.InputError, match="takes two arms, and this analysis has 3"):
        engine.fit(whole_trial(), model="focused")
