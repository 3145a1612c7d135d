"""Kept forests, flattened for prediction.

A tree is its rightmost leaf's value plus one term a split: an amount for the patients who reach the split's
left child. A kept draw is the list of those terms, each with the conditions on the way to that child.
"""

from typing import NamedTuple

import numpy as np

from engine.compiling.decorators import inlined, step
from engine.sampler.forest import LEAF, MAX_DEPTH, NODES, ROOT, list_splits

TERMS, CONDITIONS = 0, 1


class Terms(NamedTuple):
    """The terms of many draws, one draw after another."""

    per_draw: np.ndarray  # (draws,) int32
    amount: np.ndarray  # (terms,) float32
    depth: np.ndarray  # (terms,) uint8: how many conditions each has
    condition: np.ndarray  # (conditions,) int32: 2 * rule where the rule must be met, one more where not

    def select(self, draws: np.ndarray) -> "Terms":
        """The terms of the draws in a mask."""
        terms = np.repeat(draws, self.per_draw)
        return Terms(
            self.per_draw[draws],
            self.amount[terms],
            self.depth[terms],
            self.condition[np.repeat(terms, self.depth)],
        )


class TermBuffer(NamedTuple):
    terms: Terms
    used: np.ndarray  # at TERMS and CONDITIONS

    def drain(self, draws: int) -> Terms:
        """Copy out what has been written, and start afresh."""
        terms, conditions = self.used
        taken = Terms(
            *(a[:n].copy() for a, n in zip(self.terms, (draws, terms, terms, conditions), strict=True))
        )
        self.used[:] = self.terms.per_draw[:] = 0
        return taken


def new_buffer(draws: int, trees: int) -> TermBuffer:
    room = draws * trees * NODES // 2  # for full trees; pages that are never written cost nothing
    arrays = np.empty(room, np.float32), np.empty(room, np.uint8), np.empty(room * MAX_DEPTH, np.int32)
    return TermBuffer(Terms(np.zeros(draws, np.int32), *arrays), np.zeros(2, np.int64))


def join(parts: list[Terms]) -> Terms:
    return Terms(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


@step
def _append(buffer: TermBuffer, draw: int, amount: float, rule: np.ndarray, node: int, arm_rule: int) -> None:
    terms, used = buffer.terms, buffer.used
    first = used[CONDITIONS]
    while node > ROOT:
        if rule[node // 2] != arm_rule:
            terms.condition[used[CONDITIONS]] = 2 * rule[node // 2] + node % 2
            used[CONDITIONS] += 1
        node //= 2
    terms.amount[used[TERMS]], terms.depth[used[TERMS]] = amount, used[CONDITIONS] - first
    terms.per_draw[draw] += 1
    used[TERMS] += 1


@inlined
def _rightmost(rule: np.ndarray, value: np.ndarray, node: int) -> float:
    while rule[node] != LEAF:
        node = 2 * node + 1
    return value[node]


@inlined
def _arm_sign(rule: np.ndarray, node: int, arm_rule: int) -> int:
    """1 if only treated patients reach a node, -1 if only controls do, and 0 if both."""
    while node > ROOT:
        if rule[node // 2] == arm_rule:
            return 1 - 2 * (node % 2)
        node //= 2
    return 0


@step
def keep_trees(
    rules: np.ndarray,
    values: np.ndarray,
    factor: float,
    arm_rule: int,
    draw: int,
    main: TermBuffer,
    effect: TermBuffer,
    splits: np.ndarray,
) -> float:
    """Write a multiple of a forest as main(x) + (arm - ½) effect(x), and return main's constant."""
    constant = 0.0
    for tree in range(len(rules)):
        rule, value = rules[tree], values[tree]
        constant += factor * _rightmost(rule, value, np.int64(ROOT))
        for i in range(list_splits(rule, splits)):
            left = 2 * splits[i]
            amount = factor * (_rightmost(rule, value, left) - _rightmost(rule, value, left + 1))
            sign = _arm_sign(rule, left, arm_rule)
            _append(main, draw, amount if sign == 0 else amount / 2, rule, left, arm_rule)
            if sign != 0:
                _append(effect, draw, sign * amount, rule, left, arm_rule)
    return constant
