"""On a problem small enough to list every tree, the sampler visits each as often as it should."""

import pytest

from tests.sampler import enumeration
from tests.sampler.enumeration import exact, p_value, small_problem, visited

DRAWS, LEVEL = 4000, 0.001
each_covariate = pytest.mark.parametrize("covariate", enumeration.COVARIATES)


@each_covariate
@pytest.mark.parametrize("moves", enumeration.MOVE_SETS)
def test_frequencies_match_the_posterior(covariate, moves):
    problem = small_problem(covariate, kappa=0.2)
    assert p_value(visited(problem, DRAWS, **enumeration.MOVE_SETS[moves]), exact(problem)) > LEVEL


@each_covariate
def test_change_alone_matches_the_posterior_among_trees_of_one_split(covariate):
    problem = small_problem(covariate, kappa=0.2)
    one_split = {tree: share for tree, share in exact(problem).items() if len(tree) == 1}
    counts = visited(problem, DRAWS, enumeration.CHANGE_ONLY, first=[(1, 0)])
    assert p_value(counts, one_split) > LEVEL


@each_covariate
def test_nudges_and_swaps_match_the_posterior_of_the_root_of_a_fixed_shape(covariate):
    """No other move could alter this root, as the tree can neither grow nor be pruned."""
    problem = small_problem(covariate, kappa=0.5)
    shaped = {tree: share for tree, share in exact(problem).items() if [node for node, _ in tree] == [1, 2]}
    first = [(1, problem.rule_set.arm_rule), (2, 0)]
    counts = visited(problem, DRAWS, enumeration.CHANGE_ONLY, inner_rule_tries=8, first=first)
    assert p_value(counts, shaped) > LEVEL


@each_covariate
def test_with_the_likelihood_off_it_returns_the_prior(covariate):
    problem = small_problem(covariate, kappa=1e10)
    counts = visited(problem, DRAWS, inner_rule_tries=8)
    assert p_value(counts, exact(problem, likelihood=False)) > LEVEL
    assert p_value(counts, exact(small_problem(covariate, kappa=0.2))) < 1e-12


def test_a_broken_acceptance_ratio_is_caught():
    """The ratio takes grow and prune to be proposed equally often. Here they are not."""
    problem = small_problem("numeric", kappa=0.2)
    assert p_value(visited(problem, DRAWS, moves=(0.36, 0.6)), exact(problem)) < 1e-9
