"""Moves that reword a tree's rules and keep its shape, for the trees that carry θ.

They are the swap of Chipman, George and McCulloch (1998) and the perturbation of Pratola (2016).
Grow, prune and change reach only the twigs. A split above a strong effect would keep its first cut point for
thousands of sweeps, and so would the effects of the patients near that cut.
"""

import math

import numpy as np
from numpy.random import Generator

from engine.aft.backfit import asks, draw_leaves, tally_tree
from engine.compiling.decorators import inlined, step
from engine.sampler.forest import (
    NO_RULE,
    ROOT,
    Forest,
    Questions,
    Workspace,
    add_leaf_amounts,
    list_leaves,
    list_splits,
)
from engine.sampler.masks import sum_where
from engine.sampler.tree_prior import log_prior_of_rules
from engine.sampler.variates import accepts, draw_index, draw_weighted

_NUDGE_REACH = 0.15  # as a share of the variable's rules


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


@inlined
def _propose(rng: Generator, rule: np.ndarray, node: int, forest: Forest, questions: Questions) -> None:
    """Swap with the parent's rule, or nudge the cut. Both are symmetric.

    Where any rule may stand at any node, a rule from the prior may be tried too, and that prior cancels.
    """
    choice = rng.random()
    if choice < 0.25 and node != ROOT:
        rule[node], rule[node // 2] = rule[node // 2], rule[node]
    elif choice > 0.6 and forest.sparsity > 0.0:
        variable = draw_weighted(rng, forest.cumulative_weight)
        start, stop = questions.first_rule[variable], questions.first_rule[variable + 1]
        rule[node] = start + draw_index(rng, stop - start)
    else:
        variable = questions.variable[rule[node]]
        start, stop = questions.first_rule[variable], questions.first_rule[variable + 1]
        distance = 1 + int(_NUDGE_REACH * (stop - start) * rng.random() ** 2)
        nudged = rule[node] + (distance if rng.random() < 0.5 else -distance)
        if start <= nudged < stop:
            rule[node] = nudged


@step
def update_inner_rules(
    rng: Generator,
    forest: Forest,
    questions: Questions,
    work: Workspace,
    residual: np.ndarray,
    noise: float,
    tries: int,
) -> None:
    """Where the forest splits on the arm, only the trees that do. The likelihood screens each proposal, and
    the costlier prior is consulted for those that pass (delayed acceptance).
    """
    masks = questions.masks
    for tree in range(len(forest.rule)):
        rule, value = forest.rule[tree], forest.value[tree]
        splits = list_splits(rule, work.splits)
        carries_effect = questions.arm_rule == NO_RULE or asks(rule, work.splits, splits, questions.arm_rule)
        if splits < 2 or not carries_effect:
            continue
        tally_tree(rule, splits, masks, work, residual)
        for i in range(list_leaves(rule, work.splits, splits, work.candidates)):
            work.amount[work.candidates[i]], value[work.candidates[i]] = value[work.candidates[i]], 0.0
        add_leaf_amounts(residual, work, splits)
        work.total[ROOT] = sum_where(residual, work.members[ROOT])
        evidence = _evidence(tree, splits, forest, masks, work, residual, noise)
        prior = log_prior_of_rules(rule, splits, forest, questions, work)
        for _ in range(tries):
            node = work.splits[draw_index(rng, splits)]
            own, parents = rule[node], rule[node // 2]
            _propose(rng, rule, node, forest, questions)
            if rule[node] == own:
                continue
            proposed = _evidence(tree, splits, forest, masks, work, residual, noise)
            if accepts(rng, proposed - evidence):
                proposed_prior = log_prior_of_rules(rule, splits, forest, questions, work)
                if accepts(rng, proposed_prior - prior):
                    evidence, prior = proposed, proposed_prior
                    continue
            rule[node], rule[node // 2] = own, parents
        tally_tree(rule, splits, masks, work, residual)
        draw_leaves(rng, tree, splits, forest, work, noise, 0.0)
        add_leaf_amounts(residual, work, splits)
