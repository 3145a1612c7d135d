"""The exact posterior over one tree, by listing every tree, and the sampler's frequencies beside it."""

from collections import Counter

import numpy as np
from scipy import special, stats

from engine.aft.priors import Calibration
from engine.aft.problem import arrange, start
from engine.sampler.settings import Settings
from tests.sampler.driver import answers, generator, make_trial, splits_of, sweep

BASE, POWER, NU, LEAF_VARIANCE = 0.95, 2.0, 3.0, 0.6
COVARIATES = {
    "numeric": ("numeric", [1.0, 2.0, 4.0]),
    "categorical": ("categorical", [0.0, 1.0, 2.0]),
    "missing": ("numeric", [1.0, 2.0, np.nan]),
}
GROW_AND_PRUNE, ALL_MOVES, CHANGE_ONLY = (0.5, 1.0), (0.3, 0.6), (0.0, 0.0)
MOVE_SETS = {
    "grow and prune": {"moves": GROW_AND_PRUNE, "apart": 500},  # alone, these mix slowly
    "with change": {"moves": ALL_MOVES},
    "with further moves under the arm": {"arm_moves": 3},
    "with nudges and swaps": {"inner_rule_tries": 8},
}


def small_problem(covariate, kappa):
    """Eleven patients in the six cells of a covariate and the arm. A huge kappa turns the likelihood off."""
    kind, values = COVARIATES[covariate]
    level, arm = np.array([[0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2], [0, 0, 1, 0, 1, 1, 0, 0, 1, 1, 0]])
    log_time = 0.9 * (level == 2) * arm - 0.6 * (level == 0) + generator(0).normal(0, 0.4, len(arm))
    trial = make_trial(log_time, np.ones(len(arm)), arm, np.array(values)[level, None], [kind])
    prior = Calibration(0.0, 1.0, kappa, kappa, LEAF_VARIANCE)
    return arrange(trial, Settings(model="normal", trees=1, warmup=0), prior)


def _trees(members, node, meets, variable):
    """(splits, prior probability, leaves) of every tree that can hang from a node."""
    dividing = [rule for rule, met in enumerate(meets) if 0 < (met & members).sum() < members.sum()]
    splitting = BASE * node.bit_length() ** -POWER if dividing else 0.0
    yield (), 1 - splitting, [members]
    rules_of = Counter(variable[dividing])
    for rule in dividing:
        chosen = splitting / len(rules_of) / rules_of[variable[rule]]
        rights = list(_trees(members & ~meets[rule], 2 * node + 1, meets, variable))
        for left, left_prior, left_leaves in _trees(members & meets[rule], 2 * node, meets, variable):
            for right, right_prior, right_leaves in rights:
                yield (
                    ((node, rule), *left, *right),
                    chosen * left_prior * right_prior,
                    left_leaves + right_leaves,
                )


def exact(problem, likelihood=True):
    """Each tree's probability, with leaf values integrated out in closed form and σ² by quadrature."""
    y, meets = problem.observed, answers(problem)
    noise = problem.prior.kappa * NU / stats.chi2.ppf((np.arange(400) + 0.5) / 400, NU)
    weights = {}
    for tree, prior, leaves in _trees(np.ones(len(y), bool), 1, meets, problem.rule_set.variable):
        together = sum(np.outer(leaf, leaf) for leaf in leaves)
        spread, axes = np.linalg.eigh(LEAF_VARIANCE * together)
        variance = spread + noise[:, None]
        log_density = -0.5 * (np.log(variance) + (y @ axes) ** 2 / variance).sum(axis=1)
        weights[tree] = prior * (np.exp(special.logsumexp(log_density)) if likelihood else 1)
    total = sum(weights.values())
    return {tree: weight / total for tree, weight in weights.items()}


def visited(problem, draws, moves=ALL_MOVES, arm_moves=0, inner_rule_tries=0, first=(), apart=100):
    """Trees so many sweeps apart that they are as good as independent."""
    rng = generator(1)
    state, _ = start(rng, problem)
    state = state._replace(
        forest=state.forest._replace(arm_moves=arm_moves), inner_rule_tries=inner_rule_tries
    )
    state.forest.move_thresholds[:] = moves
    for node, rule in first:
        state.forest.rule[0, node] = rule
    trees = Counter()
    for _ in range(draws):
        sweep(rng, state, None, apart)
        trees[splits_of(state.forest.rule[0])] += 1
    return trees


def p_value(counts, probabilities):
    """Of Pearson's test. Trees too rare for it are pooled by their number of splits."""
    if not counts.keys() <= probabilities.keys():
        return 0.0
    draws, total = counts.total(), sum(probabilities.values())
    seen, expected = Counter(), Counter()
    for tree, probability in probabilities.items():
        cell = tree if draws * probability / total >= 10 else min(len(tree), 4)
        seen[cell] += counts[tree]
        expected[cell] += draws * probability / total
    return stats.chisquare([seen[cell] for cell in expected], list(expected.values())).pvalue
