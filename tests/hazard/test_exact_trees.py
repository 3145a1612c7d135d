"""On a problem small enough to list every tree, the hazard's sampler visits each as often as it should."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import special, stats

from engine.hazard.forests import FIRST_ARM, PROGNOSIS
from engine.hazard.problem import start
from tests.hazard import prior_draws
from tests.hazard.joint_distribution import NOTHING_KEPT
from tests.sampler.driver import generator, splits_of
from tests.sampler.enumeration import p_value

DRAWS, LEVEL, PATIENTS = 2000, 0.001, 36
ROOT_SPLITS, CHILD_SPLITS = 0.8, 0.4
VALUES = np.arange(PATIENTS) // 2 % 3
TIME = np.minimum(generator(1).exponential(np.where(VALUES == 2, 0.4, 1.5)), np.linspace(1, 1.9, PATIENTS))
EVENT = np.linspace(1, 1.9, PATIENTS) > TIME


def one_tree(forest, shape):
    """A state in which all else is held still, at a hazard of one, and trees are at most two deep."""
    problem = prior_draws.arranged(
        TIME, EVENT, prior_draws.Case(), VALUES[:, None].astype(float), ["numeric"], trees=1
    )
    state = start(generator(0), problem)
    forests, baseline = state.forests, state.baseline
    forests.first_tree[:] = np.arange(len(forests.first_tree)) > forest
    forests.split_probability[:] = 0
    forests.split_probability[:, 1:4] = ROOT_SPLITS, CHILD_SPLITS, CHILD_SPLITS
    forests.shape[:], forests.size[:], forests.prior_size[:] = shape, -np.log(shape) / 2, -np.log(shape) / 2
    baseline.profile[:], baseline.hazard[:], state.slopes.prognostic[:] = 0, 1, 0
    baseline.prior_level[:] = baseline.prior_scale[:] = baseline.scale[:] = 1e-7
    forests.size_spread[:] = forests.tree_spread[:] = 1e-9
    state = state._replace(slopes=state.slopes._replace(visits_a_sweep=0))
    return problem, state


def exact(forest, shape, concentration):
    """Rules 0 and 1 cut the covariate, and 2 and 3 the epochs. Leaves are integrated out by quadrature."""
    edges = np.array([0, 0.5, 0.8, 2.0])
    exposure = np.clip(TIME - edges[:-1, None], 0, np.diff(edges)[:, None])  # (epochs, patients)
    events = EVENT & (np.searchsorted(edges, TIME) - 1 == np.arange(3)[:, None])
    epoch, value = np.meshgrid(np.arange(3), VALUES, indexing="ij")
    meets = [value <= 0, value <= 1, epoch <= 0, epoch <= 1]
    acted_on = np.broadcast_to((forest == PROGNOSIS) | (np.arange(PATIENTS) % 2 == 0), epoch.shape)
    factor = stats.gamma.ppf((np.arange(4000) + 0.5) / 4000, shape) / (shape - 0.5)

    def evidence(leaf):
        return np.mean(factor ** events[leaf].sum() * np.exp(-factor * exposure[leaf].sum()))

    rules = range(2 if forest == PROGNOSIS else 4)
    weights = {(): (1 - ROOT_SPLITS) * evidence(acted_on)}
    for root, *children in product(rules, [None, *rules], [None, *rules]):
        tree, weight = [(1, root)], ROOT_SPLITS
        for node, rule, side in zip(
            (2, 3), children, (acted_on & meets[root], acted_on & ~meets[root]), strict=True
        ):
            if rule is None:
                weight *= (1 - CHILD_SPLITS) * evidence(side)
            else:
                tree.append((node, rule))
                weight *= CHILD_SPLITS * evidence(side & meets[rule]) * evidence(side & ~meets[rule])
        uses = np.bincount([rule // 2 for _, rule in tree], minlength=2)
        polya = special.poch(concentration, uses).prod() / special.poch(concentration.sum(), len(tree))
        weights[tuple(tree)] = weight * polya / 2 ** len(tree)
    return {tree: weight / sum(weights.values()) for tree, weight in weights.items()}


def visited(problem, state, draws=DRAWS):
    chain, trees = prior_draws.chain_at(generator(3), problem, state), Counter()
    for _ in range(draws):
        chain.advance(0, 30, NOTHING_KEPT)
        trees[splits_of(state.forests.rule[0])] += 1
    return trees


@pytest.mark.parametrize(("forest", "shape"), [(PROGNOSIS, 40.0), (PROGNOSIS, 3.0), (FIRST_ARM, 3.0)])
def test_frequencies_match_the_posterior(forest, shape):
    problem, state = one_tree(forest, shape)
    assert p_value(visited(problem, state), exact(forest, shape, state.forests.concentration[forest])) > LEVEL


def test_a_broken_acceptance_ratio_is_caught():
    problem, state = one_tree(PROGNOSIS, 3.0)
    state.forests.move_thresholds[0] = 0.4
    truth = exact(PROGNOSIS, 3.0, state.forests.concentration[PROGNOSIS])
    assert p_value(visited(problem, state, 500), truth) < 1e-9
