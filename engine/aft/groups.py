"""An intercept for each stratum, study and randomised cluster. A trial with none of them has no such step.

Each column of the design is a grouping, whose intercepts u are N(0, τ²) with τ half-normal. A group of n
patients whose partial residuals sum to r has u | τ ~ N(r w, σ² w), where w = 1 / (n + σ² / τ²). With the u
integrated out, τ has the log likelihood Σ (r² w / σ² - log(1 + n τ² / σ²)) / 2.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step
from engine.data.trial import Trial
from engine.sampler.surface import LinearTerms
from engine.sampler.variates import accepts

_SCALE_STEPS = (1.0, 0.15)  # of log τ: for a few groups, and for many


class Groups(NamedTuple):
    """The clusters, if there are any, are the last grouping."""

    member: np.ndarray  # (groupings, patients) uint32: an entry of `value`
    first: np.ndarray  # (groupings + 1,) int64: where each grouping's entries start
    value: np.ndarray  # (groups + 1,) u. The last stays zero, for patients whose stratum is not known.
    size: np.ndarray  # (groups + 1,) n
    total: np.ndarray  # (groups + 1,) scratch
    scale: np.ndarray  # (groupings,) τ
    prior_scale: float
    saved: int  # the groups that are not clusters, whose intercepts are kept as linear terms


def strata_terms(trial: Trial) -> LinearTerms:
    """An indicator of each stratum and study."""
    names = [covariate.name for covariate in trial.covariates]
    columns = [names.index(name) for name in trial.stratified_by if name in names]
    pairs = [(at, level) for at in columns for level in np.unique(trial.x[~np.isnan(trial.x[:, at]), at])]
    covariate, level = np.array(pairs, float).reshape(-1, 2).T
    return LinearTerms(covariate.astype(np.int32), level.copy(), np.zeros(len(pairs)), np.ones(len(pairs)))


def new_groups(strata: LinearTerms, x: np.ndarray, clusters: np.ndarray | None, prior_scale: float) -> Groups:
    saved = len(strata.level)
    groups = saved + (0 if clusters is None else int(clusters.max()) + 1)
    first = np.flatnonzero(np.diff(strata.covariate, prepend=-1))
    member = np.full((len(first), len(x)), groups)
    for entry, (column, level) in enumerate(zip(strata.covariate, strata.level, strict=True)):
        member[np.searchsorted(first, entry, side="right") - 1, x[:, column] == level] = entry
    if clusters is not None:
        member, first = np.vstack([member, saved + clusters]), np.r_[first, saved]
    size = np.bincount(member.ravel(), minlength=groups + 1).astype(float)
    value, total = np.zeros((2, groups + 1))
    scale, first = np.full(len(member), prior_scale / 2), np.r_[first, groups].astype(np.int64)
    return Groups(member.astype(np.uint32), first, value, size, total, scale, prior_scale, saved)


@inlined
def cluster_variance(groups: Groups) -> float:
    """What a new cluster's own intercept adds to the residual's variance."""
    return groups.scale[-1] ** 2 if groups.first[-1] > groups.saved else 0.0


@step
def subtract_groups(residual: np.ndarray, groups: Groups) -> None:
    for grouping in range(len(groups.scale)):
        member = groups.member[grouping]
        for i in range(len(member)):
            residual[i] -= groups.value[member[i]]


@step
def _log_posterior(scale: float, grouping: int, groups: Groups, noise: float) -> float:
    """Of log τ."""
    density, shrinkage = math.log(scale) - 0.5 * (scale / groups.prior_scale) ** 2, noise / scale**2
    for group in range(groups.first[grouping], groups.first[grouping + 1]):
        size, total = groups.size[group], groups.total[group]
        density += 0.5 * (total * total / (noise * (size + shrinkage)) - math.log1p(size / shrinkage))
    return density


@step
def update_groups(rng: Generator, groups: Groups, residual: np.ndarray, noise: float) -> None:
    """For each grouping, τ with the intercepts integrated out, and then the intercepts."""
    value, total = groups.value, groups.total
    for grouping in range(len(groups.scale)):
        member, start, stop = groups.member[grouping], groups.first[grouping], groups.first[grouping + 1]
        for group in range(start, stop):
            total[group] = groups.size[group] * value[group]
        for i in range(len(member)):
            total[member[i]] += residual[i]
        scale = groups.scale[grouping]
        density = _log_posterior(scale, grouping, groups, noise)
        for stride in _SCALE_STEPS:
            proposed = scale * math.exp(stride * rng.standard_normal())
            proposed_density = _log_posterior(proposed, grouping, groups, noise)
            if accepts(rng, proposed_density - density):
                scale, density = proposed, proposed_density
        groups.scale[grouping] = scale
        for group in range(start, stop):
            weight = 1.0 / (groups.size[group] + noise / scale**2)
            drawn = total[group] * weight + math.sqrt(noise * weight) * rng.standard_normal()
            total[group], value[group] = value[group] - drawn, drawn
        total[-1] = 0.0
        for i in range(len(member)):
            residual[i] += total[member[i]]
