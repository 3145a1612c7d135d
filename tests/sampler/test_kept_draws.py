"""A kept draw predicts what the chain's own trees and slopes did at that sweep."""

import numpy as np
import pytest

import engine
from engine.aft.priors import calibrate
from engine.aft.problem import arrange, start
from engine.sampler.settings import AFT_MODELS
from tests.sampler.driver import sweep
from tests.sampler.prior_draws import regression
from tests.trials import small_trial


@pytest.mark.parametrize("model", AFT_MODELS)
def test_a_kept_draw_is_the_state_of_the_chain(model):
    fit = engine.fit(small_trial(), model=model, trees=30, chains=1, warmup=24, draws=1)
    trial, settings = fit.trial, fit.settings
    problem = arrange(trial, settings, calibrate(trial, settings))
    rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(settings.seed).spawn(1)[0]))
    state, effect_model = start(rng, problem)
    sweep(rng, state, effect_model, 25, done=0)

    mean, true_effect = regression(problem, state, effect_model)
    mean += problem.prior.centre + state.mixture.weight @ state.mixture.atom

    control, effect = (part[0, np.argsort(~trial.event, kind="stable")] for part in fit.predict())
    assert np.ptp(effect) > 0.01
    assert effect == pytest.approx(true_effect, abs=1e-5)
    assert control + problem.arm * effect == pytest.approx(mean, abs=1e-5)
    assert fit.residuals.weights[0] @ fit.residuals.atoms[0] == pytest.approx(0, abs=1e-6)
