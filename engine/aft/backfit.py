"""Step 1, Bayesian backfitting (Chipman, George and McCulloch 2010): each tree against the others' residual.

The residual always has every tree taken off, this one too. A leaf's sum of partial residuals is its sum of
residuals plus its count times its value, so a tree is never added back.
"""

import math

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step
from engine.sampler.forest import (
    LEAF,
    MEETING_SIDE,
    NO_RULE,
    OTHER_SIDE,
    ROOT,
    SPARE,
    Forest,
    RuleSet,
    Workspace,
    add_below_root,
    divide,
    list_leaves,
    list_splits,
)
from engine.sampler.masks import add_then_sum, add_where, intersect, subtract, sum_where
from engine.sampler.primitives import prefetch
from engine.sampler.proposals import CHANGE, GROW, NO_NODE, PRUNE, add_up_the_tree, draw_rule, propose_move
from engine.sampler.tree_prior import settle_rule, split_probability
from engine.sampler.variates import accepts

# A leaf's new value leans to the far side of its mean (Adler's overrelaxation). That is exact, and it strides
# where imputed times and labels would hold a plain draw back.
_REFLECTION = 0.9


@inlined
def splits_on(rule: np.ndarray, splits: np.ndarray, count: int, wanted: int) -> bool:
    """Whether a tree splits on `wanted` or a later rule. The rules on the arm come last."""
    found = False
    for i in range(count):
        found |= rule[splits[i]] >= wanted
    return found and wanted != NO_RULE


@inlined
def tally_tree(
    rule: np.ndarray, splits: int, masks: np.ndarray, work: Workspace, residual: np.ndarray
) -> None:
    """Each node's patients and their summed residuals, given the root's."""
    _tally(rule, splits, masks, work, residual, np.int64(0))


@inlined
def _tally(
    rule: np.ndarray, splits: int, masks: np.ndarray, work: Workspace, residual: np.ndarray, summed: int
) -> None:
    """The first `summed` splits already have the total of their first child."""
    for i in range(splits):
        node = work.splits[i]
        divide(node, masks[rule[node]], work.members, work.size)
        if i >= summed:
            work.total[2 * node] = sum_where(residual, work.members[2 * node])
        work.total[2 * node + 1] = work.total[node] - work.total[2 * node]


@inlined
def _split_evidence(
    left_size: int, left_sum: float, size: int, total: float, noise: float, leaf_variance: float
) -> tuple[float, float]:
    """The marginal likelihood of two leaves over that of one, as exp(first) * sqrt(second)."""
    shrinkage = noise / leaf_variance
    left, right, whole = left_size + shrinkage, size - left_size + shrinkage, size + shrinkage
    fit = left_sum**2 / left + (total - left_sum) ** 2 / right - total**2 / whole
    return 0.5 * fit / noise, shrinkage * whole / (left * right)


@inlined
def _move(
    rng: Generator,
    tree: int,
    splits: int,
    forest: Forest,
    rule_set: RuleSet,
    work: Workspace,
    residual: np.ndarray,
    noise: float,
    fixed_rule: int,
    candidate: int,
) -> bool:
    """Propose to grow a leaf, or to prune or change a twig, and say whether the tree changed.

    Each move takes away the node's present split, if it has one, and brings a new one, unless it prunes.
    Rules are proposed from their prior, which therefore cancels. No move may bring or take `fixed_rule`
    or a later one.
    """
    rule, value, leaf_variance = forest.rule[tree], forest.value[tree], forest.leaf_variance[tree]
    members, count, total, spare = work.members, work.size, work.total, work.members[SPARE]
    move, node, odds = propose_move(rng, rule, splits, forest.move_thresholds, work)
    if node == NO_NODE or (fixed_rule != NO_RULE and rule[node] >= fixed_rule):
        return False
    left, right, size = 2 * node, 2 * node + 1, count[node]
    log_ratio, squared_ratio = 0.0, 1.0

    if move == GROW:
        splitting = split_probability(node, members[node], size, forest, rule_set, spare)
        if splitting == 0.0:
            return False
        odds *= splitting / (1.0 - splitting)
        left_value = right_value = value[node]
        partial = total[node] + size * right_value
    else:
        left_value, right_value = value[left], value[right]
        partial = total[node] + count[left] * left_value + count[right] * right_value
        left_partial = total[left] + count[left] * left_value
        fit, spread = _split_evidence(count[left], left_partial, size, partial, noise, leaf_variance)
        log_ratio, squared_ratio = -fit, 1.0 / spread
        for child in (left, right):
            odds /= 1.0 - split_probability(child, members[child], count[child], forest, rule_set, spare)

    new_rule, meeting, meeting_total = LEAF, 0, 0.0
    if move == PRUNE:
        odds *= 1.0 / forest.split_probability[node] - 1.0
    else:
        new_rule, meeting = settle_rule(rng, candidate, node, forest, rule_set, work)
        if fixed_rule != NO_RULE and new_rule >= fixed_rule:
            return False
        meeting_total = sum_where(residual, members[MEETING_SIDE])
        if move == CHANGE:
            meeting_total += intersect(spare, members[MEETING_SIDE], members[left]) * (
                left_value - right_value
            )
        meeting_partial = meeting_total + meeting * right_value
        fit, spread = _split_evidence(meeting, meeting_partial, size, partial, noise, leaf_variance)
        log_ratio, squared_ratio = log_ratio + fit, squared_ratio * spread
        odds *= 1.0 - split_probability(left, members[MEETING_SIDE], meeting, forest, rule_set, spare)
        if size - meeting <= rule_set.largest_tie:  # only then does it matter who they are
            subtract(members[OTHER_SIDE], members[node], members[MEETING_SIDE])
        odds *= 1.0 - split_probability(right, members[OTHER_SIDE], size - meeting, forest, rule_set, spare)

    if not accepts(rng, log_ratio + 0.5 * math.log(squared_ratio * odds * odds)):
        return False

    if move != GROW:  # level the old split, so that one value stands for the whole node
        add_where(residual, members[left], left_value - right_value, 0.0)
        add_up_the_tree(total, node, count[left] * (left_value - right_value))
    rule[node] = new_rule
    value[node] = value[left] = value[right] = right_value
    if move != PRUNE:
        divide(node, members[MEETING_SIDE], members, count)
        total[left], total[right] = meeting_total, total[node] - meeting_total
    return True


@inlined
def draw_leaves(
    rng: Generator, tree: int, splits: int, forest: Forest, work: Workspace, noise: float, reflection: float
) -> None:
    """New values. What the residual is owed for them is left in `work.amount`."""
    fresh_share = 1.0 - reflection * reflection
    value, shrinkage = forest.value[tree], noise / forest.leaf_variance[tree]
    for i in range(list_leaves(forest.rule[tree], work.splits, splits, work.candidates)):
        leaf = work.candidates[i]
        size = work.size[leaf]
        weight = 1.0 / (size + shrinkage)
        mean = (work.total[leaf] + size * value[leaf]) * weight
        drawn = mean + reflection * (mean - value[leaf])
        drawn += math.sqrt(fresh_share * noise * weight) * rng.standard_normal()
        work.amount[leaf] = value[leaf] - drawn
        work.total[ROOT] += size * work.amount[leaf]
        value[leaf] = drawn


@step
def update_forest(
    rng: Generator, forest: Forest, rule_set: RuleSet, work: Workspace, residual: np.ndarray, noise: float
) -> None:
    """A move and new leaf values for every tree, given the residual's variance `noise`.

    The few trees that split on the arm carry all of θ, so they get further moves that keep those splits.
    """
    masks, trees = rule_set.masks, len(forest.rule)
    work.total[ROOT] = sum_where(residual, work.members[ROOT])
    candidate = draw_rule(rng, forest.cumulative_weight, rule_set)
    for tree in range(trees):
        rule, next_rule = forest.rule[tree], forest.rule[min(tree + 1, trees - 1)]
        for node in range(ROOT, 4):
            if next_rule[node] >= 0:
                prefetch(masks[next_rule[node]])
        splits = list_splits(rule, work.splits)
        _tally(rule, splits, masks, work, residual, np.int64(tree > 0))
        reflection = _REFLECTION
        for turn in range(1 + forest.arm_moves):
            # Each move's rule is drawn a move ahead, so that its mask has time to arrive.
            fixed_rule, upcoming = (
                rule_set.arm_rule if turn else NO_RULE,
                draw_rule(rng, forest.cumulative_weight, rule_set),
            )
            if upcoming != NO_RULE:
                prefetch(masks[upcoming])
            if _move(rng, tree, splits, forest, rule_set, work, residual, noise, fixed_rule, candidate):
                splits, reflection = list_splits(rule, work.splits), 0.0
            candidate = upcoming
            if not splits_on(rule, work.splits, splits, rule_set.arm_rule):
                break
        draw_leaves(rng, tree, splits, forest, work, noise, reflection)
        # This tree's last pass over the patients is also the next tree's first.
        node, inside, outside = add_below_root(residual, work, splits)
        summed = masks[next_rule[ROOT]] if next_rule[ROOT] != LEAF else work.members[ROOT]
        work.total[2 * ROOT] = add_then_sum(residual, work.members[node], summed, inside, outside)
