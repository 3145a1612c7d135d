"""The flexible model's sweep leaves the posterior as it is, and keeps what it has sampled."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from engine.hazard.chain import assemble
from engine.posterior.hazard import HazardPosterior
from tests.hazard import prior_draws
from tests.hazard.joint_distribution import drifts
from tests.sampler.driver import generator

LIMIT = 3.8  # standard errors; by chance, one of 200 summaries passes it in 3% of seeds
each_case = pytest.mark.parametrize("case", prior_draws.CASES.values(), ids=prior_draws.CASES)


@pytest.mark.slow
@each_case
def test_no_summary_drifts(case):
    found = drifts(300, case)
    assert (found.abs() < LIMIT).all(), found.round(1).to_dict()


def test_broken_acceptance_ratios_are_caught():
    def tamper(state):
        state.forests.move_thresholds[0] = 0.4  # the ratio still takes grow and prune to be equally likely
        state.baseline.prior_scale[:] *= 4
        state.slopes.prior_share[:, 0] *= 4
        return state

    assert (
        drifts(100, prior_draws.Case(), tamper=tamper)[["forest 0's splits", "effect's scale", "modifiers"]]
        > LIMIT
    ).all()


@each_case
def test_running_sums_and_kept_draws_match_the_state(case):
    rng, arms, frailty_variance = generator(5), case.arms, case.frailty_variance
    problem, state, time = prior_draws.draw(rng, case)
    piece = prior_draws.chain_at(rng, problem, state).advance(0, 400, np.array([400]))
    rows, arm = slice(problem.rows.first_patient[-1], None), np.arange(len(time)) % arms
    assert_allclose(
        state.expected[rows], prior_draws.expected_events(problem, state, time, arm)[rows], rtol=1e-4
    )

    curves = HazardPosterior(assemble(problem._replace(clusters=None), [piece])).curves(prior_draws.X)
    hazard = prior_draws.hazards(problem, state)[:2] @ ([0.2, 0.3, 0.3, 0.2, 0] if case.has_time else [1.0])
    survival = (
        (1 + frailty_variance * hazard) ** (-1 / frailty_variance) if frailty_variance else np.exp(-hazard)
    )
    assert_allclose([curves.survival(own, 1.0)[0] for own in (0, 1)], survival, atol=1e-5)
