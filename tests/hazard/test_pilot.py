"""What the pilot says of a trial, against other fits and known truths."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter

import engine
from benchmarks.replications import as_trial
from engine.hazard.problem import arrange, forest_plans
from engine.sampler.settings import Settings
from tests.sampler.driver import generator

PATIENTS = 2000


def frame_with(interaction, slope=0.3, treated_share=0.5):
    rng = generator(4)
    x, noise = rng.normal(size=(2, PATIENTS))
    arm = (rng.random(PATIENTS) < treated_share).astype(int)
    time = rng.exponential(np.exp(-slope * x + 0.3 * arm - interaction * arm * x))
    return pd.DataFrame({"time": time.clip(max=1), "event": time < 1, "arm": arm, "x": x, "noise": noise})


def arranged(frame):
    return arrange(as_trial(frame), Settings(model="flexible"))


@pytest.mark.parametrize(("interaction", "treated_share"), [(0, 0.5), (0.2, 0.5), (-0.25, 0.8)])
def test_an_interactions_z_is_near_coxs(interaction, treated_share):
    frame = frame_with(interaction, treated_share=treated_share)
    crossed = frame.assign(with_x=frame.arm * frame.x, with_noise=frame.arm * frame.noise)
    cox = CoxPHFitter().fit(crossed, "time", "event").summary["z"][["with_x", "with_noise"]]
    assert arranged(frame).pilot.interaction_z == pytest.approx(cox.abs().to_numpy(), abs=0.3)


def test_only_a_trial_whose_effect_varies_gets_wider_priors():
    shared, varying = arranged(frame_with(0)), arranged(frame_with(0.6))
    assert (shared.pilot.variation, varying.pilot.variation) == (0, 1)
    assert (list(shared.pilot.is_modifier), list(varying.pilot.is_modifier)) == ([0, 0], [1, 0])
    usual, widened = (forest_plans(problem)[0] for problem in (shared, varying))
    assert widened.sizes @ widened.role_prior / widened.role_prior.sum() > (
        1.5 * usual.sizes @ usual.role_prior / usual.role_prior.sum()
    )


def test_a_covariate_that_all_but_fixes_the_time_still_gives_curves_like_the_trials():
    frame = frame_with(0, slope=8)
    assert arranged(frame).pilot.unit > 3
    fit = engine.fit(as_trial(frame), model="flexible", trees=20, chains=1, warmup=200, draws=200)
    alive = fit.survival_draws(0.5, "control").mean(axis=0)[frame.arm == 0].mean()
    assert alive == pytest.approx((frame.time[frame.arm == 0] > 0.5).mean(), abs=0.03)
