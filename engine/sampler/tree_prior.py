"""The prior on a tree's shape and rules (Chipman, George and McCulloch 1998).

A split takes a variable among those that can divide the node, then one of its rules that do, uniformly.
"""

import math

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step
from engine.sampler.forest import LEAF, MEETING_SIDE, SPARE, Forest, RuleSet, Workspace
from engine.sampler.masks import intersect
from engine.sampler.proposals import draw_rule
from engine.sampler.variates import draw_index


@step
def _nth_dividing(
    masks: np.ndarray, start: int, stop: int, members: np.ndarray, size: int, spare: np.ndarray, nth: int
) -> tuple[int, int]:
    """The nth rule in a range that divides these patients (or -1), and how many were found on the way."""
    found = 0
    for rule in range(start, stop):
        meeting = members[0] & masks[rule, 0], members[1] & masks[rule, 1]
        # The first 128 patients mostly settle it.
        plainly = (meeting[0] | meeting[1]) != 0 and (meeting[0] != members[0] or meeting[1] != members[1])
        if plainly or 0 < intersect(spare, members, masks[rule]) < size:
            found += 1
            if found == nth:
                return rule, found
    return -1, found


@inlined
def split_probability(
    node: int, members: np.ndarray, size: int, forest: Forest, rule_set: RuleSet, spare: np.ndarray
) -> float:
    """That a node with these patients splits, a priori: never, if no rule divides them."""
    if size <= rule_set.largest_tie and forest.sparsity == 0.0:
        rules = len(rule_set.masks) if size > 1 else 0
        if _nth_dividing(rule_set.masks, np.int64(0), rules, members, size, spare, np.int64(1))[1] == 0:
            return 0.0
    return forest.split_probability[node]


@inlined
def settle_rule(
    rng: Generator, candidate: int, node: int, forest: Forest, rule_set: RuleSet, work: Workspace
) -> tuple[int, int]:
    """A rule from the prior for a node that can split, and how many meet it, who go in MEETING_SIDE.

    `candidate` is an unused result of `draw_rule`, which does not know the node.
    """
    masks, members, size = rule_set.masks, work.members[node], work.size[node]
    while True:
        rule, variable = candidate, rule_set.variable[candidate]
        start, stop = rule_set.first_rule[variable], rule_set.first_rule[variable + 1]
        for _ in range(min(stop - start, 6)):
            meeting = intersect(work.members[MEETING_SIDE], members, masks[rule])
            if 0 < meeting < size or forest.sparsity > 0.0:
                return rule, meeting
            rule = start + draw_index(rng, stop - start)
        spare = work.members[SPARE]
        dividing = _nth_dividing(masks, start, stop, members, size, spare, np.int64(0))[1]
        if dividing > 0:
            rule = _nth_dividing(masks, start, stop, members, size, spare, 1 + draw_index(rng, dividing))[0]
            return rule, intersect(work.members[MEETING_SIDE], members, masks[rule])
        candidate = draw_rule(rng, forest.cumulative_weight, rule_set)


@step
def log_prior_of_rules(
    rule: np.ndarray, splits: int, forest: Forest, rule_set: RuleSet, work: Workspace
) -> float:
    """For a tree whose patients are in `work`, up to what its shape decides. A sparse forest gives 0."""
    if forest.sparsity > 0.0:
        return 0.0
    masks, first, spare, odds = rule_set.masks, rule_set.first_rule, work.members[SPARE], 1.0
    for i in range(splits):
        node = work.splits[i]
        members, size, variables = work.members[node], work.size[node], 0
        for variable in range(len(first) - 1):
            # Count all the dividing rules of the node's own variable, and stop at any other's first.
            nth = np.int64(variable != rule_set.variable[rule[node]])
            _, found = _nth_dividing(masks, first[variable], first[variable + 1], members, size, spare, nth)
            variables += found > 0
            odds *= max(found, 1)
        odds *= variables
        for child in (2 * node, 2 * node + 1):
            if work.size[child] == 0:
                return -math.inf
            if rule[child] == LEAF:
                members, size = work.members[child], work.size[child]
                odds /= 1.0 - split_probability(child, members, size, forest, rule_set, spare)
    return -math.log(odds)
