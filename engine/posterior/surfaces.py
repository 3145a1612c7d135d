"""Evaluating kept forests: for patients, and averaged over patients."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from engine.aft.draws import Draws
from engine.aft.linear import add_multiple
from engine.compiling.decorators import inlined, kernel, summing
from engine.parallel import for_each
from engine.sampler.masks import add_where, aligned_zeros, intersect, pack, padded, subtract
from engine.sampler.primitives import decay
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


class _Block(NamedTuple):
    """A run of patients, as the kernels take them."""

    start: int
    stop: int
    masks: np.ndarray
    columns: np.ndarray  # (linear columns, padded patients) float32


@inlined
def _one_draw(
    row: np.ndarray,
    surface: Surface,
    draw: int,
    term: int,
    condition: int,
    block: _Block,
    scratch: np.ndarray,
) -> tuple[int, int]:
    """All but the constant, given the draw's first term and condition. Returns those of the next draw."""
    terms, (everyone, members) = surface.terms, (scratch[0], scratch[1])
    for i in range(len(row)):
        row[i] = 0.0
    for column in range(len(block.columns)):
        if surface.slopes[draw, column] != 0.0:
            add_multiple(row, surface.slopes[draw, column], block.columns[column])
    for _ in range(terms.per_draw[draw]):
        reached = everyone
        for _ in range(terms.depth[term]):
            _narrow(members, reached, block.masks, terms.condition[condition])
            reached = members
            condition += 1
        add_where(row, reached, terms.amount[term], 0.0)
        term += 1
    return term, condition


@kernel
def _evaluate(surface: Surface, block: _Block, scratch: np.ndarray, row: np.ndarray, out: np.ndarray) -> None:
    term = condition = np.int64(0)
    for draw in range(len(out)):
        term, condition = _one_draw(row, surface, draw, term, condition, block, scratch)
        target, constant = out[draw, block.start : block.stop], np.float32(surface.constant[draw])
        for i in range(len(target)):
            target[i] = row[i] + constant


@summing
def _add_exponential(
    total: np.ndarray, weight: float, row: np.ndarray, level: float, shared: np.ndarray
) -> None:
    for i in range(len(total)):
        power = row[i] + level + shared[i]
        below_one = decay(abs(power))
        total[i] += weight * (below_one if power < 0 else np.float32(1) / below_one)


@kernel
def _sum_exponentials(
    surface: Surface,
    firsts: np.ndarray,
    weights: np.ndarray,
    shared: np.ndarray,
    block: _Block,
    scratch: np.ndarray,
    row: np.ndarray,
    out: np.ndarray,
) -> None:
    sums, parts, draws = weights.shape
    for draw in range(draws):
        own = shared[draw, block.start : block.stop]
        for which in range(sums):
            total = out[which, draw, block.start : block.stop]
            for i in range(len(total)):
                total[i] = 0.0
            for part in range(parts):
                weight, at = weights[which, part, draw], (which * parts + part) * draws + draw
                if weight != 0:
                    _one_draw(row, surface, at, firsts[0, at], firsts[1, at], block, scratch)
                    _add_exponential(total, weight, row, np.float32(surface.constant[at]), own)


def _scratch(patients: int) -> np.ndarray:
    return pack(np.ones((2, patients), bool))


def _room(block: _Block) -> tuple[np.ndarray, np.ndarray]:
    return _scratch(block.stop - block.start), aligned_zeros(block.columns.shape[1:], np.float32)


def _for_each_block(
    rules: Rules, linear: LinearTerms, x: np.ndarray, work: Callable[[_Block], object]
) -> None:
    def one(start: int) -> None:
        some = x[start : start + size]
        columns = aligned_zeros((len(linear.covariate), padded(len(some))), np.float32)
        columns[:, : len(some)] = linear.columns(some).T
        work(_Block(start, start + len(some), rules.masks(some), columns))

    runs = max(1, math.ceil(len(x) / _BLOCK))
    size = padded(math.ceil(len(x) / runs))  # all alike, so that the threads end together
    for_each(range(0, len(x), size), one)


def evaluate(rules: Rules, linear: LinearTerms, surfaces: Sequence[Surface], x: np.ndarray) -> np.ndarray:
    """(surfaces, draws, patients) float32. A patient's values do not depend on who else is in `x`."""
    out = np.empty((len(surfaces), len(surfaces[0].constant), len(x)), np.float32)

    def fill(block: _Block) -> None:
        for_each(range(len(surfaces)), lambda at: _evaluate(surfaces[at], block, *_room(block), out[at]))

    _for_each_block(rules, linear, x, fill)
    return out


def sum_of_exponentials(
    rules: Rules,
    linear: LinearTerms,
    surface: Surface,
    weights: np.ndarray,
    shared: np.ndarray,
    x: np.ndarray,
) -> np.ndarray:
    """(sums, draws, patients) float32: Σ weight × exp(shared + surface), without a matrix for each part.

    `weights` is (sums, parts, draws), in the order of the surface's rows, and `shared` is (draws, patients).
    """
    first_term = np.r_[0, surface.terms.per_draw.cumsum(dtype=np.int64)]
    firsts = np.array([first_term, np.r_[0, surface.terms.depth.cumsum(dtype=np.int64)][first_term]])
    out = np.empty((len(weights), *shared.shape), np.float32)

    def fill(block: _Block) -> None:
        _sum_exponentials(surface, firsts, weights, shared, block, *_room(block), out)

    _for_each_block(rules, linear, x, fill)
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
