"""Evaluating kept forests: for patients, and averaged over patients."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.aft.draws import Draws
from engine.aft.linear import add_multiple
from engine.compiling.decorators import inlined, kernel
from engine.parallel import for_each
from engine.sampler.masks import add_where, aligned_zeros, intersect, pack, padded, subtract
from engine.sampler.rules import Rules
from engine.sampler.surface import LinearTerms, Surface

_BLOCK = 4096  # patients at a time: their running sums stay in the fastest cache


class Prediction(NamedTuple):
    """Both are (kept draws, patients) float32, on log time."""

    control: np.ndarray  # m(0, x)
    effect: np.ndarray  # θ(x) = m(1, x) - m(0, x)


@inlined
def _narrow(members: np.ndarray, previous: np.ndarray, masks: np.ndarray, condition: int) -> int:
    if condition % 2:
        return subtract(members, previous, masks[condition // 2])
    return intersect(members, previous, masks[condition // 2])


@kernel
def _evaluate(
    surface: Surface,
    masks: np.ndarray,
    columns: np.ndarray,
    scratch: np.ndarray,
    row: np.ndarray,
    out: np.ndarray,
    start: int,
    stop: int,
) -> None:
    terms, (everyone, members) = surface.terms, (scratch[0], scratch[1])
    term = condition = 0
    for draw in range(len(out)):
        for i in range(len(row)):
            row[i] = 0.0
        for column in range(len(columns)):
            if surface.slopes[draw, column] != 0.0:
                add_multiple(row, surface.slopes[draw, column], columns[column])
        for _ in range(terms.per_draw[draw]):
            reached = everyone
            for _ in range(terms.depth[term]):
                _narrow(members, reached, masks, terms.condition[condition])
                reached = members
                condition += 1
            add_where(row, reached, terms.amount[term], 0.0)
            term += 1
        target, constant = out[draw, start:stop], np.float32(surface.constant[draw])
        for i in range(len(target)):
            target[i] = row[i] + constant


def _scratch(patients: int) -> np.ndarray:
    return pack(np.ones((2, patients), bool))


def evaluate(rules: Rules, linear: LinearTerms, surfaces: Sequence[Surface], x: np.ndarray) -> np.ndarray:
    """(surfaces, draws, patients) float32. A patient's values do not depend on who else is in `x`."""
    out = np.empty((len(surfaces), len(surfaces[0].constant), len(x)), np.float32)

    def fill(start: int) -> None:
        block = x[start : start + size]
        columns = aligned_zeros((len(linear.covariate), padded(len(block))), np.float32)
        columns[:, : len(block)] = linear.columns(block).T
        masks, stop = rules.masks(block), start + len(block)

        def one(at: int) -> None:
            row = aligned_zeros((padded(len(block)),), np.float32)
            _evaluate(surfaces[at], masks, columns, _scratch(len(block)), row, out[at], start, stop)

        for_each(range(len(surfaces)), one)

    runs = max(1, math.ceil(len(x) / _BLOCK))
    size = padded(math.ceil(len(x) / runs))  # all alike, so that the threads end together
    for_each(range(0, len(x), size), fill)
    return out


@kernel
def _average(
    surface: Surface,
    is_fixed: np.ndarray,
    masks: np.ndarray,
    scratch: np.ndarray,
    patients: int,
    point_masks: np.ndarray,
    point_scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each term counts at the points that meet its fixed conditions, by the share who meet its others."""
    terms = surface.terms
    term = condition = 0
    for draw in range(len(out)):
        for _ in range(terms.per_draw[draw]):
            reached, count, points = scratch[0], patients, point_scratch[0]
            for _ in range(terms.depth[term]):
                if is_fixed[terms.condition[condition] // 2]:
                    _narrow(point_scratch[1], points, point_masks, terms.condition[condition])
                    points = point_scratch[1]
                else:
                    count = _narrow(scratch[1], reached, masks, terms.condition[condition])
                    reached = scratch[1]
                condition += 1
            add_where(out[draw], points, terms.amount[term] * count / patients, 0.0)
            term += 1


def partial_dependence(
    draws: Draws, x: np.ndarray, masks: np.ndarray, columns: list[int], points: np.ndarray
) -> np.ndarray:
    """(draws, points): the mean effect of the patients `x`, had they each point's values in `columns`."""
    effect = draws.effect
    at = np.full((len(points), x.shape[1]), np.nan)
    at[:, columns] = points
    out = aligned_zeros((len(effect.constant), padded(len(points))), np.float32)
    is_fixed = np.isin(draws.rules.covariate, columns)
    _average(effect, is_fixed, masks, _scratch(len(x)), len(x), draws.rules.masks(at), _scratch(len(at)), out)
    varies = np.isin(draws.linear.covariate, columns)
    linear = np.where(varies, draws.linear.columns(at), draws.linear.columns(x).mean(axis=0))
    return out[:, : len(points)] + effect.constant[:, None] + effect.slopes @ linear.T
