"""On a problem small enough to list every tree, the hazard's sampler visits each as often as it should."""

from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import special, stats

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
# Each role's loadings in the treated arm and in the control arm, and its prior weight.
ROLES = np.array([(0, 0, 2), (0.3, 0, 1), (2, 0, 1), (0, 0.8, 1), (0.6, -0.4, 1), (0.8, 0.8, 0.5)])
PROGNOSIS = None  # in place of a forest's number


def one_tree(forest, shape=1.0, frailty_variance=0.0):
    """A state in which all else is held still, at a hazard of one, and trees are at most two deep."""
    x, case = VALUES[:, None].astype(float), prior_draws.Case(frailty_variance=frailty_variance)
    problem = prior_draws.arranged(TIME, EVENT, case, x, ["numeric"], trees=1)
    state = start(generator(0), problem)
    prognosis, forests, baseline = state.prognosis, state.forests, state.baseline
    forests.first_tree[:] = 0 if forest is PROGNOSIS else np.arange(len(forests.first_tree)) > forest
    forests.role_prior[:], forests.visits[:] = 0, 1
    forests.loading[..., : len(ROLES)], forests.role_prior[:, : len(ROLES)] = ROLES.T[:2], ROLES.T[2]
    for trees in (prognosis, forests):
        trees.split_probability[:] = 0
        trees.split_probability[1:4] = ROOT_SPLITS, CHILD_SPLITS, CHILD_SPLITS
    baseline.profile[:], baseline.hazard[:], state.slopes.prognostic[:] = 0, 1, 0
    baseline.prior_level[:] = baseline.prior_scale[:] = baseline.scale[:] = 1e-7
    prognosis = prognosis._replace(shape=shape, visits=int(forest is PROGNOSIS))
    return problem, state._replace(prognosis=prognosis, slopes=state.slopes._replace(visits_a_sweep=0))


EDGES = np.array([0, 0.5, 0.8, 2.0])
EXPOSURE = np.clip(TIME - EDGES[:-1, None], 0, np.diff(EDGES)[:, None])  # (epochs, patients)
EVENTS = EVENT & (np.searchsorted(EDGES, TIME) - 1 == np.arange(3)[:, None])


def gamma_leaves(shape):
    """A tree's marginal likelihood, given who is in each leaf, by quadrature."""
    factor = stats.gamma.ppf((np.arange(4000) + 0.5) / 4000, shape) / (shape - 0.5)
    return lambda leaves: np.prod(
        [np.mean(factor ** EVENTS[leaf].sum() * np.exp(-factor * EXPOSURE[leaf].sum())) for leaf in leaves]
    )


def normal_leaves(level_variance, frailty_variance=0.0):
    """The same, with each arm's level and the tree's role integrated out too.

    With a frailty, a leaf must hold all of a patient's epochs.
    """
    levels, values = (stats.norm.ppf((np.arange(count) + 0.5) / count) for count in (60, 200))
    treated = np.arange(PATIENTS) % 2 == 1

    @cache
    def of_arm(group, events, exposures):
        """(roles, levels, values)."""
        log_hazard = level_variance**0.5 * levels[:, None] + ROLES[:, group, None, None] * values
        total, v = np.exp(log_hazard)[..., None] * exposures, frailty_variance
        loss = np.log1p(v * total) @ (1 / v + np.array(events)) if v else total.sum(axis=-1)
        return np.exp(log_hazard * sum(events) - loss)

    def of_leaf(leaf):
        """(roles, the treated arm's levels, the control's)."""
        own, others = (
            of_arm(group, *(tuple((each * (leaf & arm)).sum(axis=0)) for each in (EVENTS, EXPOSURE)))
            for group, arm in enumerate((treated, ~treated))
        )
        return own @ others.swapaxes(1, 2) / len(values)

    return lambda leaves: np.prod([of_leaf(leaf) for leaf in leaves], axis=0).mean(axis=(1, 2)) @ ROLES[:, 2]


def exact(evidence, concentration):
    """Rules 0 and 1 cut the covariate, and 2 and 3 the epochs."""
    epoch, value = np.meshgrid(np.arange(3), VALUES, indexing="ij")
    meets, concentration = [value <= 0, value <= 1, epoch <= 0, epoch <= 1], concentration[concentration > 0]
    rules = range(2 * len(concentration))
    weights = {(): (1 - ROOT_SPLITS) * evidence([epoch >= 0])}
    for root, *children in product(rules, [None, *rules], [None, *rules]):
        tree, weight, leaves = [(1, root)], ROOT_SPLITS, []
        for node, rule, side in zip((2, 3), children, (meets[root], ~meets[root]), strict=True):
            weight *= 1 - CHILD_SPLITS if rule is None else CHILD_SPLITS
            tree += [] if rule is None else [(node, rule)]
            leaves += [side] if rule is None else [side & meets[rule], side & ~meets[rule]]
        uses = np.bincount([rule // 2 for _, rule in tree], minlength=len(concentration))
        polya = special.poch(concentration, uses).prod() / special.poch(concentration.sum(), len(tree))
        weights[tuple(tree)] = weight * evidence(leaves) * polya / 2 ** len(tree)
    return {tree: weight / sum(weights.values()) for tree, weight in weights.items()}


def visited(problem, state, rule, draws=DRAWS):
    chain, trees = prior_draws.chain_at(generator(3), problem, state), Counter()
    for _ in range(draws):
        chain.advance(0, 30, NOTHING_KEPT)
        trees[splits_of(rule[0])] += 1
    return trees


@pytest.mark.parametrize("shape", [40.0, 3.0])
def test_a_tree_of_prognosis_has_the_posteriors_frequencies(shape):
    problem, state = one_tree(PROGNOSIS, shape)
    truth = exact(gamma_leaves(shape), state.prognosis.concentration)
    assert p_value(visited(problem, state, state.prognosis.rule), truth) > LEVEL


@pytest.mark.parametrize(
    ("forest", "variance"),
    [(0, 0.0), (1, 0.0), (0, 0.25), (0, 2.0)],
    ids=["throughout", "by epoch", "frailties drawn", "frailties integrated out"],
)
def test_a_tree_that_learns_its_role_has_the_posteriors_frequencies(forest, variance):
    problem, state = one_tree(forest, frailty_variance=variance)
    forests = state.forests
    assert state.frailties.matters == (variance > 1)
    truth = exact(normal_leaves(forests.level_variance, variance), forests.concentration[forest])
    assert p_value(visited(problem, state, forests.rule), truth) > LEVEL


def test_a_broken_acceptance_ratio_is_caught():
    problem, state = one_tree(PROGNOSIS, 3.0)
    state.prognosis.move_thresholds[0] = 0.4
    truth = exact(gamma_leaves(3.0), state.prognosis.concentration)
    assert p_value(visited(problem, state, state.prognosis.rule, 500), truth) < 1e-9
