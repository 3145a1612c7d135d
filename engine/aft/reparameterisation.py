"""Moves that leave the likelihood as it is, along which the other steps would only creep.

One is a generalised Gibbs step over translations (Liu and Sabatti 2000), and the other a label-switching move
(Papaspiliopoulos and Roberts 2008).
"""

import math

import numpy as np
from numpy.random import Generator

from engine.aft.mixture import Mixture
from engine.compiling.decorators import step
from engine.sampler.forest import Forest, Workspace, leaves_of

_PASSES = 3


@step
def shift_intercepts(rng: Generator, forest: Forest, work: Workspace, mixture: Mixture) -> None:
    """Add a constant to each tree, and take their sum from the atoms in use: a Gibbs draw under the priors.

    Each constant is drawn as if free. Their sum is then corrected, as a normal is when it is conditioned.
    """
    free_sum = trees_variance = 0.0
    for tree in range(len(forest.rule)):
        leaves, mean = leaves_of(forest, tree, work), 0.0
        for i in range(leaves):
            mean += forest.value[tree, work.candidates[i]] / leaves
        variance = forest.leaf_variance[tree] / leaves
        constant = math.sqrt(variance) * rng.standard_normal() - mean
        for i in range(leaves):
            forest.value[tree, work.candidates[i]] += constant
        free_sum, trees_variance = free_sum + constant, trees_variance + variance

    used, atoms_sum = 0, 0.0
    for cluster in range(len(mixture.atom)):
        used += mixture.size[cluster] > 0.0
        atoms_sum += mixture.atom[cluster] * (mixture.size[cluster] > 0.0)
    atoms_variance = mixture.kappa / used if len(mixture.atom) > 1 else 0.0
    wanted_sum = atoms_sum / max(used, 1) + math.sqrt(atoms_variance) * rng.standard_normal()
    correction = (wanted_sum - free_sum) / (trees_variance + atoms_variance)

    for tree in range(len(forest.rule)):
        leaves = leaves_of(forest, tree, work)
        for i in range(leaves):
            forest.value[tree, work.candidates[i]] += correction * forest.leaf_variance[tree] / leaves
    for cluster in range(len(mixture.atom) if atoms_variance > 0.0 else 0):
        mixture.atom[cluster] -= (free_sum + correction * trees_variance) * (mixture.size[cluster] > 0.0)


@step
def reorder_clusters(rng: Generator, mixture: Mixture, origin: np.ndarray, destination: np.ndarray) -> None:
    """Let neighbours in the stick-breaking order change places, with their weights, atoms and patients."""
    weight, atom = mixture.weight, mixture.atom
    for h in range(len(weight)):
        origin[h] = h
    for _ in range(_PASSES):
        later = weight[-1]
        for h in range(len(weight) - 3, -1, -1):
            if rng.random() * (weight[h] + later) < weight[h + 1] + later:
                weight[h], weight[h + 1] = weight[h + 1], weight[h]
                atom[h], atom[h + 1] = atom[h + 1], atom[h]
                origin[h], origin[h + 1] = origin[h + 1], origin[h]
            later += weight[h + 1]
    for h in range(len(weight)):
        destination[origin[h]] = h
    for i in range(len(mixture.label)):
        mixture.label[i] = destination[mixture.label[i]]
