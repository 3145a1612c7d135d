"""With no covariates, the logistic model's posterior is a double integral that a grid can do."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from engine import Trial, fit
from engine.hazard import priors
from engine.hazard.chain import HazardChain, assemble
from engine.hazard.problem import arrange
from engine.sampler.settings import Settings
from tests.sampler.driver import generator


def sampled(frame, covariates=()):
    trial = Trial.from_frame(frame, outcome="yes", better="lower", arm="arm", covariates=covariates)
    problem = arrange(trial, Settings(model="flexible", trees=20))
    chain = HazardChain(problem, generator(1))
    pieces = [chain.advance(100 * call, 100, np.arange(4, 101, 4)) for call in range(100)]
    return problem, assemble(problem, pieces[4:])


@pytest.mark.parametrize("yes", [(30, 18), (7, 0), (1, 2), (60, 52)])
def test_risks_match_the_posterior_on_a_grid(yes):
    answers = np.concatenate([np.arange(60) < count for count in yes])
    problem, draws = sampled(pd.DataFrame({"yes": answers.astype(int), "arm": np.repeat([0, 1], 60)}))
    found = draws.hazard[..., 0] / (1 + draws.hazard[..., 0])

    pilot, sign = problem.pilot, -1 if sum(yes) > 60 else 1
    log_odds = np.array(np.meshgrid(*[np.linspace(-25, 25, 800)] * 2, indexing="ij"))
    risk = special.expit(log_odds)
    weight = stats.t.pdf(
        log_odds.mean(axis=0), 3, sign * pilot.log_hazard[0], pilot.unit * priors.BASELINE_LEVEL
    )
    weight *= stats.t.pdf(log_odds[1] - log_odds[0], 3, 0, pilot.unit * priors.EFFECT_LEVEL)
    weight *= stats.binom.pmf(yes[0], 60, risk[0]) * stats.binom.pmf(yes[1], 60, risk[1])
    mean, square = (np.sum(weight * risk**power, axis=(1, 2)) / weight.sum() for power in (1, 2))
    sd = np.sqrt(square - mean**2)
    assert (np.abs(found.mean(axis=0) - mean) < 0.15 * sd).all()
    assert found.std(axis=0) == pytest.approx(sd, rel=0.2)


def test_exchanging_yes_and_no_inverts_the_odds():
    rng = generator(4)
    frame = pd.DataFrame({"arm": np.arange(100) % 2, "x": rng.normal(size=100)})
    frame["yes"] = (rng.random(100) < special.expit(frame.x - 1.5)).astype(int)
    (_, rare), (_, common) = (sampled(each, ["x"]) for each in (frame, frame.assign(yes=1 - frame.yes)))
    assert common.hazard == pytest.approx(1 / rare.hazard)
    for part in ("prognosis", "cells"):
        one, other = getattr(rare, part), getattr(common, part)
        assert (one.slopes == -other.slopes).all() and (one.constant == -other.constant).all()
        assert (one.terms.amount == -other.terms.amount).all()
    assert rare.prognosis.slopes.mean() > 0


def test_a_nearly_perfect_predictor_with_long_tails_does_not_overflow():
    rng, arm = generator(1), np.arange(1500) % 2
    x = rng.standard_t(2, 1500)
    frame = pd.DataFrame({"arm": arm, "x": x, "yes": (8 * x + rng.logistic(size=1500) > 0).astype(int)})
    trial = Trial.from_frame(frame, outcome="yes", better="lower", arm="arm", covariates=["x"])
    risk = fit(trial, chains=1, warmup=100, draws=100).outcome_draws("control").mean(axis=0)
    assert np.mean(np.abs(risk - special.expit(8 * x))) < 0.05
