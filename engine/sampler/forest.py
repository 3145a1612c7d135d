"""A sum of trees: its state, and how patients fall through one tree.

A tree is a heap: the root is node 1, and node i has children 2i, for patients who meet its rule, and 2i + 1.
Which patients reach a node is not stored. It is worked out from the rules' masks at each visit.
"""

from typing import NamedTuple

import numpy as np

from engine.compiling.decorators import inlined, step
from engine.sampler.masks import add_where, aligned_zeros, intersect, pack, subtract

MAX_DEPTH = 6
NODES = 2 ** (MAX_DEPTH + 1)
ROOT = 1
LEAF, NO_RULE = -1, -2
# Rows of Workspace.members that belong to no node: the two sides of a proposed split, and scratch.
MEETING_SIDE, OTHER_SIDE, SPARE = 0, NODES, NODES + 1


class Forest(NamedTuple):
    rule: np.ndarray  # (trees, NODES) int32: a row of RuleSet.masks, or LEAF
    value: np.ndarray  # (trees, NODES) float64, read at leaves
    leaf_variance: np.ndarray  # (trees,)
    split_probability: np.ndarray  # (NODES,) that a node splits, a priori
    move_thresholds: np.ndarray  # (2,) a uniform below the first grows, below the second prunes, else changes
    arm_moves: int  # further moves at each visit to a tree that splits on the arm
    cumulative_weight: np.ndarray  # (variables,) of being chosen for a split
    # Above zero, the weights have a Dirichlet prior of this total. Any rule may then stand at any node, even
    # one that leaves a child empty, which makes that prior conjugate.
    sparsity: float


class RuleSet(NamedTuple):
    """The split rules as the kernels take them."""

    masks: np.ndarray  # (rules, words)
    variable: np.ndarray  # (rules,) int64
    first_rule: np.ndarray  # (variables + 1,) int64
    largest_tie: int  # the most patients whom no rule tells apart
    arm_rule: int  # the first of the rules on the arm, which come last, or NO_RULE


class Workspace(NamedTuple):
    """One tree's nodes, for the length of a visit."""

    members: np.ndarray  # (NODES + 2, words)
    size: np.ndarray  # (NODES,) int64
    total: np.ndarray  # (NODES,) float64: the members' summed residuals
    amount: np.ndarray  # (NODES,) float64: what to add to each leaf's patients
    splits: np.ndarray  # (NODES,) int64: the nodes that split, parents first
    candidates: np.ndarray  # (NODES,) int64: the nodes that a move chooses among


def split_probabilities(base: float, power: float) -> np.ndarray:
    """(NODES,): a node at depth d splits with prior probability base (1 + d)^-power."""
    depth = np.log2(np.maximum(np.arange(NODES), 1)).astype(int)
    return np.where(depth < MAX_DEPTH, base * (1.0 + depth) ** -power, 0.0)


def new_forest(
    trees: int, leaf_variance: float, variables: int, base: float, power: float, sparsity: float = 0.0
) -> Forest:
    """Stumps, under the prior of `split_probabilities`."""
    return Forest(
        rule=np.full((trees, NODES), LEAF, np.int32),
        value=np.zeros((trees, NODES)),
        leaf_variance=np.full(trees, float(leaf_variance)),
        split_probability=split_probabilities(base, power) * (variables > 0),
        move_thresholds=np.array([0.3, 0.6]),
        arm_moves=min(variables // 2, 20),  # the more variables, the fewer such trees
        cumulative_weight=np.arange(1.0, variables + 1),
        sparsity=float(sparsity),
    )


def new_workspace(patients: int) -> Workspace:
    everyone = pack(np.ones(patients, bool))
    members = aligned_zeros((NODES + 2, len(everyone)), np.uint64)
    members[ROOT] = everyone
    count, splits, candidates = np.zeros((3, NODES), np.int64)
    count[ROOT] = patients
    return Workspace(members, count, np.zeros(NODES), np.zeros(NODES), splits, candidates)


@inlined
def list_splits(rule: np.ndarray, splits: np.ndarray) -> int:
    """Fill `splits` with a tree's split nodes, parents first, and count them."""
    splits[0] = ROOT
    found, done = np.int64(rule[ROOT] != LEAF), 0
    while done < found:
        left = 2 * splits[done]
        for child in (left, left + 1):
            splits[found] = child
            found += rule[child] != LEAF
        done += 1
    return int(found)


@inlined
def list_leaves(rule: np.ndarray, splits: np.ndarray, count: int, out: np.ndarray) -> int:
    out[0] = ROOT
    found = np.int64(count == 0)
    for i in range(count):
        for child in (2 * splits[i], 2 * splits[i] + 1):
            out[found] = child
            found += rule[child] == LEAF
    return int(found)


@inlined
def list_twigs(rule: np.ndarray, splits: np.ndarray, count: int, out: np.ndarray) -> int:
    """A twig is a split whose children are both leaves."""
    found = 0
    for i in range(count):
        out[found] = splits[i]
        found += (rule[2 * splits[i]] == LEAF) & (rule[2 * splits[i] + 1] == LEAF)
    return found


@step
def leaves_of(forest: Forest, tree: int, work: Workspace) -> int:
    """Fill `work.candidates` with a tree's leaves, and count them."""
    rule = forest.rule[tree]
    return list_leaves(rule, work.splits, list_splits(rule, work.splits), work.candidates)


@inlined
def divide(node: int, rule_mask: np.ndarray, members: np.ndarray, count: np.ndarray) -> None:
    """Share a node's patients between its children."""
    count[2 * node] = intersect(members[2 * node], members[node], rule_mask)
    subtract(members[2 * node + 1], members[node], rule_mask)
    count[2 * node + 1] = count[node] - count[2 * node]


@inlined
def add_below_root(vector: np.ndarray, work: Workspace, splits: int) -> tuple[int, float, float]:
    """All passes of `add_leaf_amounts` but the last: a node, with amounts for its patients and the rest."""
    amount = work.amount
    if splits == 0:
        return ROOT, amount[ROOT], 0.0
    for i in range(splits - 1, 0, -1):
        node = work.splits[i]
        amount[node] = amount[2 * node + 1]
        add_where(vector, work.members[2 * node], amount[2 * node] - amount[node], 0.0)
    return 2 * ROOT, amount[2 * ROOT], amount[2 * ROOT + 1]


@inlined
def add_leaf_amounts(vector: np.ndarray, work: Workspace, splits: int) -> None:
    """Add to each patient the amount of their leaf, in one pass a split."""
    node, inside, outside = add_below_root(vector, work, splits)
    add_where(vector, work.members[node], inside, outside)


@step
def add_forest(vector: np.ndarray, factor: float, forest: Forest, masks: np.ndarray, work: Workspace) -> None:
    """Add a multiple of the forest's prediction to each patient's entry."""
    for tree in range(len(forest.rule)):
        rule, value = forest.rule[tree], forest.value[tree]
        splits = list_splits(rule, work.splits)
        work.amount[ROOT] = factor * value[ROOT]
        for i in range(splits):
            node = work.splits[i]
            divide(node, masks[rule[node]], work.members, work.size)
            for child in (2 * node, 2 * node + 1):
                work.amount[child] = factor * value[child]
        add_leaf_amounts(vector, work, splits)
