"""A sum of surfaces as one tree a draw, in whole multiples of a step.

Every draw is kept, since thinning moves a limit by several points. The room is saved by merging: terms with
the same conditions become one, and those that begin alike share their beginning.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.calculator.rules import ALWAYS, NEVER, SafeRules
from engine.sampler.surface import Surface


class _Generation(NamedTuple):
    """The nodes at one depth, in order of their parents and then of their conditions."""

    parent: np.ndarray  # a place in the generation before, or a draw
    condition: np.ndarray
    amount: np.ndarray


class MergedSurface:
    """A patient's value is the draw's constant and slopes, plus the amount of every node that they reach."""

    def __init__(self, parts: Sequence[tuple[float, Surface]], rules: SafeRules) -> None:
        """`parts` are the weight of each surface in the sum."""
        slopes = sum(weight * surface.slopes.astype(float) for weight, surface in parts)
        assert isinstance(slopes, np.ndarray)
        draws, steps = len(slopes), rules.step_conditions
        terms = [_terms(weight, surface, rules) for weight, surface in parts]
        terms.append(
            (
                np.repeat(np.arange(draws), len(steps)),
                np.tile(steps, draws)[:, None],
                (slopes @ rules.to_steps).ravel(),
            )
        )
        self._slopes = slopes @ rules.to_lines
        node, paths, amount = _possible(terms)
        depth = (paths != ALWAYS).sum(axis=1)
        self._constant = np.bincount(node, amount * (depth == 0), draws) + np.sum(
            [weight * surface.constant for weight, surface in parts], axis=0
        )
        self._generations, width = [], 2 * len(rules.asked)
        for at in range(depth.max(initial=0)):
            node, paths, amount, depth = (array[depth > at] for array in (node, paths, amount, depth))
            keys, node = np.unique(node * width + paths[:, at], return_inverse=True)
            own = np.bincount(node, amount * (depth == at + 1), len(keys))
            self._generations.append(_Generation(keys // width, keys % width, own))

    def rounded(self, step: float) -> dict[str, np.ndarray]:
        """Nodes are listed breadth first, after the draws, which are the roots.

        `children` counts those of each root and node. `condition` is the rise from the previous sibling's.
        """
        children, conditions, amounts = [], [], []
        below = np.zeros(0, int)  # the parents of the nodes that are kept one generation down
        for parent, condition, amount in reversed(self._generations):
            whole, count = in_steps(amount, step), np.bincount(below, minlength=len(parent))
            kept = (whole != 0) | (count > 0)
            below, condition = parent[kept], condition[kept]
            is_first = np.diff(below, prepend=-1) > 0
            children.append(count[kept])
            conditions.append(np.where(is_first, condition, np.diff(condition, prepend=0)))
            amounts.append(whole[kept])
        children.append(np.bincount(below, minlength=len(self._constant)))
        lists = {"children": children, "condition": conditions, "amount": amounts}
        return {
            "constant": in_steps(self._constant, step),
            "slopes": in_steps(self._slopes.T, step).ravel(),
            **{
                name: np.concatenate([np.zeros(0, int), *parts[::-1]], dtype=np.int32)
                for name, parts in lists.items()
            },
        }


def in_steps(values: np.ndarray, step: float) -> np.ndarray:
    return np.rint(values / step).astype(np.int32)


_Terms = tuple[np.ndarray, np.ndarray, np.ndarray]  # each term's draw, row of conditions and amount


def _terms(weight: float, surface: Surface, rules: SafeRules) -> _Terms:
    per_draw, amount, depth, condition = surface.terms
    paths = np.full((len(amount), depth.max(initial=1)), ALWAYS, np.int32)
    paths[np.arange(paths.shape[1]) < depth[:, None]] = rules.conditions[condition]
    # The fit lists conditions from the leaf up, and it is those nearest the root that terms share.
    return np.repeat(np.arange(len(per_draw)), per_draw), paths[:, ::-1], weight * amount.astype(float)


def _possible(terms: list[_Terms]) -> _Terms:
    """All the terms that someone can meet, with the conditions that ask anything moved to the front."""
    draw, rows, amount = zip(*terms, strict=True)
    width = max(each.shape[1] for each in rows)
    paths = np.concatenate(
        [np.pad(each, ((0, 0), (0, width - each.shape[1])), constant_values=ALWAYS) for each in rows]
    )
    kept = (paths != NEVER).all(axis=1)
    paths = paths[kept]
    paths = np.take_along_axis(paths, np.argsort(paths == ALWAYS, axis=1, kind="stable"), axis=1)
    return np.concatenate(draw)[kept], paths, np.concatenate(amount)[kept]
