"""Steps 2 and 6, data augmentation (Tanner and Wong 1987): each patient's cluster and imputed censored time.

Rejection and slice sampling keep the cost from growing with the clusters.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from engine.aft.mixture import NOISE, Mixture, Outcomes
from engine.compiling.decorators import inlined, step
from engine.sampler.primitives import choose
from engine.sampler.variates import draw_normal_above

_JOINT_TRIES = 3
_CELLS, _GUIDES = 256, 1024
_BATCH = 512  # patients
u32: Any = np.uint32  # an unsigned index needs no check for counting from the end


class Lookup(NamedTuple):
    """The clusters in ascending order of their atoms, with tables that stand in for binary searches."""

    cluster: np.ndarray  # (clusters,) uint32
    ties: np.ndarray  # (clusters,) uint32, scratch
    cumulative: np.ndarray  # (clusters,) weight up to and including each place
    weight_before: np.ndarray  # (_CELLS + 1,) of the atoms below each cell of an even grid
    guide: np.ndarray  # (_GUIDES + 1,) uint32: the first place whose cumulative weight reaches j / _GUIDES
    waiting: np.ndarray  # (_BATCH,) uint32: the patients of a batch who have yet to be updated
    proposed: np.ndarray  # (_BATCH,) uint32: a cluster for each, and after a joint try, 1 if it failed
    reach: np.ndarray  # (_BATCH,) half the width of each one's window
    target: np.ndarray  # (_BATCH,) the cumulative weight at which each one's proposal lies


def new_lookup(clusters: int) -> Lookup:
    cluster, ties = np.zeros((2, clusters), u32)
    tables = np.zeros(clusters), np.zeros(_CELLS + 1), np.zeros(_GUIDES + 1, u32)
    return Lookup(cluster, ties, *tables, *np.zeros((2, _BATCH), u32), *np.zeros((2, _BATCH)))


@inlined
def _cell(value: float, lowest: float, density: float) -> int:
    return u32(min(max((value - lowest) * density, 0.0), _CELLS - 1.0))


@step
def _sort(atom: np.ndarray, lookup: Lookup) -> None:
    """By counting, which at this size beats any sort that has to branch."""
    for place in range(len(atom)):
        lookup.ties[place] = 0
    for cluster in range(len(atom)):
        below = 0
        for other in range(len(atom)):
            below += atom[other] < atom[cluster]
        lookup.cluster[below + lookup.ties[below]] = cluster
        lookup.ties[below] += 1


@step
def _tabulate(mixture: Mixture, lookup: Lookup) -> tuple[float, float]:
    """Fill the tables, and return the grid's start and its cells per unit."""
    atom = mixture.atom
    _sort(atom, lookup)
    lowest = atom[lookup.cluster[0]]
    density = _CELLS / max(atom[lookup.cluster[-1]] - lowest, 1e-9)
    total, cell, guide = 0.0, 0, 0
    for place in range(len(atom)):
        cluster = lookup.cluster[place]
        while cell <= _cell(atom[cluster], lowest, density):
            lookup.weight_before[cell] = total
            cell += 1
        total = total + mixture.weight[cluster] if place < len(atom) - 1 else max(total, 1.0)
        lookup.cumulative[place] = total
        while guide <= min(total, 1.0) * _GUIDES:
            lookup.guide[guide] = place
            guide += 1
    for later in range(cell, _CELLS + 1):
        lookup.weight_before[later] = total
    lookup.cumulative[-1] = np.inf  # so that rounding cannot carry a search past the end
    return lowest, density


@step
def _propose_clusters(lookup: Lookup, count: int) -> None:
    for k in range(u32(count)):
        weight = lookup.target[k]
        place = lookup.guide[u32(weight * _GUIDES)]
        place = u32(place + (lookup.cumulative[place] < weight))  # the usual one step, without a branch
        while lookup.cumulative[place] < weight:
            place = u32(place + 1)
        lookup.proposed[k] = lookup.cluster[place]


@inlined
def _try_jointly(
    rng: Generator,
    waiting: np.ndarray,
    mixture: Mixture,
    lookup: Lookup,
    excess: np.ndarray,
    residual: np.ndarray,
) -> int:
    """Draw a cluster and a time from the prior, and keep both if the time lies beyond the censoring.

    The patients for whom it does not are moved to the front of `waiting`, and counted.
    """
    atom, label, sigma = mixture.atom, mixture.label, math.sqrt(mixture.scalars[NOISE])
    for k in range(u32(len(waiting))):
        lookup.target[k], lookup.reach[k] = rng.random(), sigma * rng.standard_normal()
    _propose_clusters(lookup, len(waiting))
    for k in range(u32(len(waiting))):
        i, proposed, error = waiting[k], lookup.proposed[k], lookup.reach[k]
        beyond = atom[proposed] + error - (residual[i] + atom[label[i]] - excess[i])
        kept = beyond > 0.0
        label[i] = choose(kept, proposed, label[i])
        excess[i] = choose(kept, beyond, excess[i])
        residual[i] = choose(kept, np.float32(error), residual[i])
        lookup.proposed[k] = not kept
    left = u32(0)
    for k in range(u32(len(waiting))):  # apart, or each patient would wait to learn where the last was put
        waiting[left] = waiting[k]
        left = u32(left + lookup.proposed[k])
    return int(left)


@inlined
def _slice_labels(
    rng: Generator,
    waiting: np.ndarray,
    mixture: Mixture,
    lookup: Lookup,
    grid: tuple[float, float],
    residual: np.ndarray,
) -> None:
    """Slice the normal kernel to a window, and propose an atom by weight from the cells that cover it."""
    atom, label, noise = mixture.atom, mixture.label, mixture.scalars[NOISE]
    lowest, density = grid
    for k in range(u32(len(waiting))):
        lookup.target[k], lookup.reach[k] = rng.random(), rng.standard_exponential()
    for k in range(u32(len(waiting))):
        i = waiting[k]
        distance = residual[i] + atom[label[i]]
        reach = math.sqrt(residual[i] * residual[i] + 2.0 * noise * lookup.reach[k])
        low = lookup.weight_before[_cell(distance - reach, lowest, density)]
        high = lookup.weight_before[u32(_cell(distance + reach, lowest, density) + 1)]
        lookup.target[k], lookup.reach[k] = high - lookup.target[k] * (high - low), reach
    _propose_clusters(lookup, len(waiting))
    for k in range(u32(len(waiting))):
        i, proposed = waiting[k], lookup.proposed[k]
        distance = residual[i] + atom[label[i]]
        chosen = choose(abs(distance - atom[proposed]) < lookup.reach[k], proposed, label[i])
        label[i], residual[i] = chosen, distance - atom[chosen]


@inlined
def _draw_time(rng: Generator, i: int, sigma: float, excess: np.ndarray, residual: np.ndarray) -> None:
    """A censored patient's, given their cluster."""
    bound = residual[i] - excess[i]
    error = sigma * draw_normal_above(rng, bound / sigma)
    excess[i], residual[i] = error - bound, error


@step
def update_labels_and_times(
    rng: Generator, mixture: Mixture, lookup: Lookup, outcomes: Outcomes, residual: np.ndarray
) -> None:
    """A censored patient's cluster and time are drawn together, by rejection, where that is quick.

    Otherwise the cluster is updated given the time, and then the time. Giving up on rejection does not depend
    on the present label or time, so any valid update may follow it. Patients go through each stage in
    batches: short loops without branches let the processor work on many of them at once.
    """
    waiting, excess, sigma = lookup.waiting, outcomes.excess, math.sqrt(mixture.scalars[NOISE])
    if len(mixture.atom) == 1:
        for i in range(outcomes.events, len(mixture.label)):
            _draw_time(rng, i, sigma, excess, residual)
        return
    grid = _tabulate(mixture, lookup)
    for first in range(0, len(mixture.label), _BATCH):
        count = min(_BATCH, len(mixture.label) - first)
        events = min(max(outcomes.events - first, 0), count)
        for k in range(count):
            waiting[k] = first + k
        for _ in range(_JOINT_TRIES):
            count = events + _try_jointly(rng, waiting[events:count], mixture, lookup, excess, residual)
        _slice_labels(rng, waiting[:count], mixture, lookup, grid, residual)
        for k in range(events, count):
            _draw_time(rng, np.int64(waiting[k]), sigma, excess, residual)
