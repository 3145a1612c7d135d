"""Proposals for a tree, which every model judges by its own likelihood.

Grow, prune, change and swap are Chipman, George and McCulloch's (1998); nudging a cut is Pratola's (2016).
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step
from engine.sampler.forest import (
    LEAF,
    NO_RULE,
    ROOT,
    RuleSet,
    Workspace,
    list_leaves,
    list_splits,
    list_twigs,
)
from engine.sampler.variates import draw_gamma, draw_index, draw_weighted

GROW, PRUNE, CHANGE = range(3)
NO_NODE = 0
_NUDGE_REACH = 0.15  # as a share of the variable's rules


@inlined
def propose_move(
    rng: Generator, rule: np.ndarray, splits: int, thresholds: np.ndarray, work: Workspace
) -> tuple[Any, Any, float]:
    """A move, its node (NO_NODE if none suits), and the chance of proposing its reverse over its own.

    GROW picks one of the leaves, and is undone by picking one of the twigs that there then are. PRUNE is the
    other way round, and leaves as many leaves as there are now splits. CHANGE is its own reverse.
    """
    choice = rng.random()
    move = np.int64(choice >= thresholds[0]) + np.int64(choice >= thresholds[1])
    twigs = list_twigs(rule, work.splits, splits, work.candidates)
    choices = list_leaves(rule, work.splits, splits, work.candidates) if move == GROW else twigs
    if choices == 0:
        return move, np.int64(NO_NODE), 1.0
    node = work.candidates[draw_index(rng, choices)]
    if move == GROW:
        return move, node, choices / (twigs + 1 - (node != ROOT and rule[node ^ 1] == LEAF))
    return move, node, twigs / splits if move == PRUNE else 1.0


@inlined
def draw_rule(rng: Generator, cumulative_weight: np.ndarray, rule_set: RuleSet) -> int:
    """A variable by its weight, and then any of its rules. NO_RULE if there are no variables."""
    if len(cumulative_weight) == 0:
        return NO_RULE
    variable = draw_weighted(rng, cumulative_weight)
    start, stop = rule_set.first_rule[variable], rule_set.first_rule[variable + 1]
    return start + draw_index(rng, stop - start)


@inlined
def perturb_rule(
    rng: Generator,
    rule: np.ndarray,
    node: int,
    cumulative_weight: np.ndarray,
    rule_set: RuleSet,
    afresh: bool,
) -> None:
    """Swap a split's rule with its parent's, or nudge its cut. Both are symmetric.

    Where any rule may stand at any node, it may also be drawn `afresh` from the prior, which then cancels.
    """
    choice = rng.random()
    if choice < 0.25 and node != ROOT:
        rule[node], rule[node // 2] = rule[node // 2], rule[node]
    elif choice > 0.6 and afresh:
        rule[node] = draw_rule(rng, cumulative_weight, rule_set)
    else:
        variable = rule_set.variable[rule[node]]
        start, stop = rule_set.first_rule[variable], rule_set.first_rule[variable + 1]
        distance = 1 + int(_NUDGE_REACH * (stop - start) * rng.random() ** 2)
        nudged = rule[node] + (distance if rng.random() < 0.5 else -distance)
        if start <= nudged < stop:
            rule[node] = nudged


@inlined
def add_up_the_tree(total: np.ndarray, node: int, amount: float) -> None:
    """To a node's entry, and to those of all its ancestors."""
    while node >= ROOT:
        total[node] += amount
        node //= 2


@step
def update_split_weights(
    rng: Generator, rules: np.ndarray, weight: np.ndarray, rule_set: RuleSet, work: Workspace
) -> None:
    """Linero's (2018) weights of the variables: Dirichlet(prior + the forest's splits on each).

    `weight` comes in as the prior's concentrations, and leaves as the cumulative weights.
    """
    for tree in range(len(rules)):
        for i in range(list_splits(rules[tree], work.splits)):
            weight[rule_set.variable[rules[tree, work.splits[i]]]] += 1.0
    total = 0.0
    for variable in range(len(weight)):
        total += draw_gamma(rng, weight[variable])
        weight[variable] = total
