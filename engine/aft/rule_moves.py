"""Moves that change a tree's rules and keep its shape, for the trees that carry θ.

Grow, prune and change reach only the twigs. A split above a strong effect would keep its first cut point for
thousands of sweeps, and so would the effects of the patients near that cut.
"""

import math

import numpy as np
from numpy.random import Generator

from engine.aft.backfit import draw_leaves, splits_on, tally_tree
from engine.compiling.decorators import step
from engine.sampler.forest import (
    NO_RULE,
    ROOT,
    Forest,
    RuleSet,
    Workspace,
    add_leaf_amounts,
    list_leaves,
    list_splits,
)
from engine.sampler.masks import sum_where
from engine.sampler.proposals import perturb_rule
from engine.sampler.tree_prior import log_prior_of_rules
from engine.sampler.variates import accepts, draw_index


@step
def _evidence(
    tree: int,
    splits: int,
    forest: Forest,
    masks: np.ndarray,
    work: Workspace,
    partial: np.ndarray,
    noise: float,
) -> float:
    """The log marginal likelihood of a tree, up to what its shape decides. It leaves the tree tallied."""
    tally_tree(forest.rule[tree], splits, masks, work, partial)
    shrinkage, fit, spread = noise / forest.leaf_variance[tree], 0.0, 1.0
    for i in range(list_leaves(forest.rule[tree], work.splits, splits, work.candidates)):
        leaf = work.candidates[i]
        fit += work.total[leaf] ** 2 / (work.size[leaf] + shrinkage)
        spread *= 1.0 + work.size[leaf] / shrinkage
    return 0.5 * (fit / noise - math.log(spread))


@step
def update_inner_rules(
    rng: Generator,
    forest: Forest,
    rule_set: RuleSet,
    work: Workspace,
    residual: np.ndarray,
    noise: float,
    tries: int,
) -> None:
    """Where the forest splits on the arm, only the trees that do. The likelihood screens each proposal, and
    the costlier prior is consulted for those that pass (delayed acceptance).
    """
    masks = rule_set.masks
    for tree in range(len(forest.rule)):
        rule, value = forest.rule[tree], forest.value[tree]
        splits = list_splits(rule, work.splits)
        carries_effect = rule_set.arm_rule == NO_RULE or splits_on(
            rule, work.splits, splits, rule_set.arm_rule
        )
        if splits < 2 or not carries_effect:
            continue
        tally_tree(rule, splits, masks, work, residual)
        for i in range(list_leaves(rule, work.splits, splits, work.candidates)):
            work.amount[work.candidates[i]], value[work.candidates[i]] = value[work.candidates[i]], 0.0
        add_leaf_amounts(residual, work, splits)
        work.total[ROOT] = sum_where(residual, work.members[ROOT])
        evidence = _evidence(tree, splits, forest, masks, work, residual, noise)
        prior = log_prior_of_rules(rule, splits, forest, rule_set, work)
        for _ in range(tries):
            node = work.splits[draw_index(rng, splits)]
            own, parents = rule[node], rule[node // 2]
            perturb_rule(rng, rule, node, forest.cumulative_weight, rule_set, forest.sparsity > 0.0)
            if rule[node] == own:
                continue
            proposed = _evidence(tree, splits, forest, masks, work, residual, noise)
            if accepts(rng, proposed - evidence):
                proposed_prior = log_prior_of_rules(rule, splits, forest, rule_set, work)
                if accepts(rng, proposed_prior - prior):
                    evidence, prior = proposed, proposed_prior
                    continue
            rule[node], rule[node // 2] = own, parents
        tally_tree(rule, splits, masks, work, residual)
        draw_leaves(rng, tree, splits, forest, work, noise, 0.0)
        add_leaf_amounts(residual, work, splits)
