"""Steps 2 and 6, data augmentation (Tanner and Wong 1987): each patient's cluster and imputed censored time.

Rejection and slice sampling keep the cost from growing with the clusters.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiled import inlined, step
from engine.sampler.mixture import NOISE, Mixture, Outcomes
from engine.sampler.variates import draw_normal_above

_JOINT_TRIES = 3
_CELLS, _GUIDES = 256, 1024
u32: Any = np.uint32  # an unsigned index needs no check for counting from the end


class Lookup(NamedTuple):
    """The clusters in ascending order of their atoms, with tables that stand in for binary searches."""

    cluster: np.ndarray  # (clusters,) uint32
    ties: np.ndarray  # (clusters,) uint32, scratch
    cumulative: np.ndarray  # (clusters,) weight up to and including each place
    weight_before: np.ndarray  # (_CELLS + 1,) of the atoms below each cell of an even grid
    guide: np.ndarray  # (_GUIDES + 1,) uint32: the first place whose cumulative weight reaches j / _GUIDES


def new_lookup(clusters: int) -> Lookup:
    cluster, ties = np.zeros((2, clusters), u32)
    return Lookup(cluster, ties, np.zeros(clusters), np.zeros(_CELLS + 1), np.zeros(_GUIDES + 1, u32))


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


@inlined
def _cluster_at(lookup: Lookup, weight: float) -> int:
    place = lookup.guide[u32(weight * _GUIDES)]
    while lookup.cumulative[place] < weight:
        place = u32(place + 1)
    return lookup.cluster[place]


@step
def update_labels_and_times(
    rng: Generator, mixture: Mixture, lookup: Lookup, outcomes: Outcomes, residual: np.ndarray
) -> None:
    """A censored patient's cluster and time are drawn together, by rejection, where that is quick.

    Otherwise the normal kernel is sliced to a window around the patient, and an atom is proposed by weight
    from the grid cells that cover the window. Giving up on rejection does not depend on the present label or
    time, so any valid update may follow it.
    """
    lowest, density = _tabulate(mixture, lookup)
    atom, noise = mixture.atom, mixture.scalars[NOISE]
    sigma = math.sqrt(noise)
    for i in range(len(mixture.label)):
        label = mixture.label[i]
        distance = residual[i] + atom[label]
        censored = i >= outcomes.events
        bound = distance - outcomes.excess[i]
        for _ in range(_JOINT_TRIES if censored else 0):
            proposed = _cluster_at(lookup, rng.random())
            fresh = atom[proposed] + sigma * rng.standard_normal()
            if fresh > bound:
                label, distance = proposed, fresh
                break
        else:
            reach = math.sqrt(residual[i] ** 2 + 2.0 * noise * rng.standard_exponential())
            low = lookup.weight_before[_cell(distance - reach, lowest, density)]
            high = lookup.weight_before[u32(_cell(distance + reach, lowest, density) + 1)]
            proposed = _cluster_at(lookup, high - rng.random() * (high - low))
            if abs(distance - atom[proposed]) < reach:
                label = proposed
            if censored:
                distance = atom[label] + sigma * draw_normal_above(rng, (bound - atom[label]) / sigma)
        outcomes.excess[i] = distance - bound
        mixture.label[i] = label
        residual[i] = distance - atom[label]
