"""A trial and settings, arranged for the flexible model: its priors, and where each chain starts."""

from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.data.trial import Trial
from engine.hazard import priors
from engine.hazard.baseline import Baseline
from engine.hazard.clusters import new_clusters
from engine.hazard.forests import FIRST_ARM, FORESTS_AN_ARM, PROGNOSIS, SHARED, Forests
from engine.hazard.outcomes import Outcomes, outcomes_of
from engine.hazard.patterns import MODIFIER, Term, arm_contrasts, further_terms
from engine.hazard.periods import Periods
from engine.hazard.pilot import Pilot, fit_pilot
from engine.hazard.rows import NOBODY, Rows, epoch_of_places, lay_out
from engine.hazard.slopes import Slopes
from engine.hazard.strata import Allocation, allocation_of
from engine.hazard.sweep import State
from engine.sampler.forest import LEAF, NO_RULE, NODES, RuleSet, new_workspace, split_probabilities
from engine.sampler.masks import aligned_zeros, pack
from engine.sampler.rules import Rules, rules_for
from engine.sampler.settings import Settings
from engine.sampler.surface import LinearTerms, linear_terms

_VISITS_A_SWEEP = 16
_PLACES_AT_ONCE = 32_768


class Problem(NamedTuple):
    """What the chains share."""

    settings: Settings
    outcomes: Outcomes
    periods: Periods
    pilot: Pilot
    rows: Rows
    rules: (
        Rules  # on the covariates; after them the masks have a rule "no later than" each epoch but the last
    )
    linear: LinearTerms
    rule_set: RuleSet
    score: np.ndarray  # (linear columns,): the risk score is this combination of them
    allocation: Allocation
    columns: np.ndarray  # (columns, patient rows) float32: the linear ones, the score, and the allocation
    fixed_size: np.ndarray  # (columns,) of the prior on a prognostic slope, or zero where that is learned
    terms: list[Term]
    clusters: np.ndarray | None  # (patients,)


def arrange(trial: Trial, settings: Settings, arm: np.ndarray | None = None) -> Problem:
    """`arm` numbers each patient's from zero, for a trial of more than two."""
    outcomes = outcomes_of(trial, arm)
    periods = outcomes.periods()
    pilot = fit_pilot(outcomes, linear_terms(trial).columns(trial.x), periods)
    return arrange_with(trial, settings, outcomes, periods, pilot)


def arrange_with(
    trial: Trial, settings: Settings, outcomes: Outcomes, periods: Periods, pilot: Pilot
) -> Problem:
    rules, linear = rules_for(trial), linear_terms(trial)
    rows, design = lay_out(outcomes, periods), linear.columns(trial.x)
    score = pilot.slopes / max((design @ pilot.slopes).std(), 1e-3)
    allocation = allocation_of(trial, outcomes.arm, rules)
    design = np.c_[design, design @ score, allocation.share[allocation.stratum]] if design.size else design
    fixed_size, terms = _linear_priors(trial, linear, periods, pilot, design.shape[1])
    patients = rows.patient[: rows.first_patient[-1]]
    columns = aligned_zeros((design.shape[1], len(patients)), np.float32)
    columns[:] = design[patients].T * (patients != NOBODY)
    return Problem(
        settings,
        outcomes,
        periods,
        pilot,
        rows,
        rules,
        linear,
        _rule_set(trial, rules, rows),
        score,
        allocation,
        columns,
        fixed_size,
        terms,
        trial.clusters,
    )


def _linear_priors(
    trial: Trial, linear: LinearTerms, periods: Periods, pilot: Pilot, columns: int
) -> tuple[np.ndarray, list[Term]]:
    def padded(values: np.ndarray) -> np.ndarray:
        return np.pad(values, (0, columns - len(values)))

    def among(names: Collection[str]) -> np.ndarray:
        return padded(np.array([trial.covariates[at].name in names for at in linear.covariate], bool))

    is_score, is_allocation = (
        test(np.arange(columns), len(linear.covariate)) for test in (np.equal, np.greater)
    )
    levels = padded(np.bincount(linear.covariate)[linear.covariate])
    has_own_risk = among(trial.stratified_by) & (levels * priors.EVENTS_A_STRATUM <= periods.events.sum())
    # The score is a sum of the other columns, so it needs no prognostic slope.
    fixed_size = np.select(
        [has_own_risk, is_score, is_allocation], [priors.STRATUM_SIZE, 1e-6, priors.ALLOCATION_SIZE], 0.0
    )
    modifying = 1.0 * ~is_allocation
    return fixed_size, further_terms(
        periods, pilot.arm_effects, modifying, is_score, among(trial.prespecified), among([trial.study])
    )


def _rule_set(trial: Trial, rules: Rules, rows: Rows) -> RuleSet:
    cuts = np.arange(rows.first_row.shape[1] - 2)
    masks = aligned_zeros((len(rules.covariate) + len(cuts), len(rows.patient) // 64), np.uint64)
    for start in range(0, len(rows.patient), _PLACES_AT_ONCE):
        block = rules.masks(trial.x[rows.patient[start : start + _PLACES_AT_ONCE]])
        masks[: len(block), start // 64 : start // 64 + block.shape[1]] = block
    masks[len(rules.covariate) :] = pack(epoch_of_places(rows) <= cuts[:, None])
    covariate = np.r_[rules.covariate, np.full(len(cuts), trial.x.shape[1])]
    _, variable, sizes = np.unique(covariate, return_inverse=True, return_counts=True)
    return RuleSet(masks, variable.astype(np.int64), np.r_[0, np.cumsum(sizes)].astype(np.int64), 0, NO_RULE)


def start(rng: Generator, problem: Problem) -> State:
    """Stumps, and the pilot's slopes and baseline, jittered so that chains start apart."""
    rows, places = problem.rows, len(problem.rows.patient)
    slopes, baseline = _new_slopes(rng, problem), _new_baseline(rng, problem)
    expected, gathered = (aligned_zeros((size,), np.float32) for size in (places, rows.first_patient[-1]))
    return State(
        _new_forests(problem),
        slopes,
        baseline,
        new_clusters(problem.clusters, rows, priors.CLUSTER_SD),
        np.ones(len(gathered)),
        problem.pilot.frailty_variance,
        problem.outcomes.has_time,
        rows,
        problem.rule_set,
        pack(rows.event),
        expected,
        new_workspace(places),
        gathered,
        np.zeros((len(rows.first_row), problem.periods.epochs)),
    )


def _new_forests(problem: Problem) -> Forests:
    rows, settings, arms = problem.rows, problem.settings, len(problem.rows.first_row)
    kinds = [
        priors.PROGNOSIS_FOREST._replace(trees=settings.trees),
        priors.SHARED_FOREST,
        *[priors.DIFFUSE_FOREST, priors.SUBGROUP_FOREST] * arms,
    ]
    has_epochs, variables = problem.periods.epochs > 1, len(problem.rule_set.first_rule) - 1
    covariates = variables - has_epochs
    counts = np.array([kind.trees if covariates else 0 for kind in kinds])
    edges = np.r_[rows.first_row[:, 0], len(rows.patient)]
    stretch = np.empty((len(kinds), 2), np.int64)
    stretch[PROGNOSIS], stretch[SHARED], stretch[FIRST_ARM:] = (
        (0, edges[0]),
        edges[[0, -1]],
        np.c_[edges[:-1], edges[1:]].repeat(FORESTS_AN_ARM, axis=0),
    )
    concentration = np.array(
        [
            np.r_[np.full(covariates, kind.sparsity) / covariates, [kind.epoch_weight] * has_epochs]
            for kind in kinds
        ]
    )
    size = np.log([kind.size * problem.pilot.unit * 2 / settings.k / np.sqrt(kind.trees) for kind in kinds])
    return Forests(
        rule=np.full((counts.sum(), NODES), LEAF, np.int32),
        factor=np.ones((counts.sum(), NODES)),
        shape=np.repeat(np.maximum(np.exp(-2 * size), 1.0), counts),
        first_tree=np.r_[0, counts.cumsum()].astype(np.int64),
        stretch=stretch,
        split_probability=np.array(
            [split_probabilities(kind.split_base, kind.split_power) for kind in kinds]
        ),
        move_thresholds=np.array([0.3, 0.6]),
        concentration=concentration,
        cumulative_weight=concentration.cumsum(axis=1),
        size=size.copy(),
        prior_size=size,
        size_spread=np.array([kind.size_spread for kind in kinds]),
        tree_spread=np.array([kind.tree_spread for kind in kinds]),
        moves=priors.MOVES,
    )


def _new_slopes(rng: Generator, problem: Problem) -> Slopes:
    rows, count, unit = problem.rows, len(problem.columns), problem.pilot.unit
    event_sums = np.transpose(
        [
            problem.columns[:, first : first + stop - start] @ rows.event[start:stop].astype(float)
            for first, starts in zip(rows.first_patient, rows.first_row, strict=False)
            for start, stop in pairwise(starts)
        ]
    )
    terms, scales = problem.terms, unit * np.array(priors.PROGNOSTIC_SCALES)
    patterns, cells = 1 + max(len(term.loadings) for term in terms), event_sums.shape[1]
    loadings, pattern_prior = np.zeros((len(terms), patterns, cells)), np.zeros((len(terms), count, patterns))
    for index, term in enumerate(terms):
        own = slice(1, 1 + len(term.loadings))
        loadings[index, own], pattern_prior[index, :, own] = term.loadings, term.prior
    is_eligible, slab = pattern_prior.any(axis=2), unit * np.array([term.size for term in terms])
    modifiers = np.c_[np.full(count, MODIFIER), np.arange(count)]  # these also update the prognostic slopes
    visits = np.r_[modifiers, modifiers, np.argwhere(is_eligible[1:]) + np.array([1, 0])]
    prognostic = np.pad(problem.pilot.slopes, (0, count - len(problem.pilot.slopes)))
    return Slopes(
        columns=problem.columns,
        event_sums=np.ascontiguousarray(event_sums),
        prognostic=prognostic * rng.uniform(0.9, 1.1, count),
        variance=np.where(problem.fixed_size > 0, unit * problem.fixed_size, scales[-1]) ** 2,
        is_learned=problem.fixed_size == 0,
        scales=scales,
        scale_weights=np.ones(len(scales)),
        loadings=loadings,
        pattern_prior=pattern_prior,
        pattern=np.zeros((len(terms), count), np.int64),
        slope=np.zeros((len(terms), count)),
        slab_variance=slab**2,
        prior_slab=slab,
        odds=np.ones(len(terms)),
        prior_share=np.array([term.share for term in terms]),
        eligible=is_eligible.sum(axis=1).astype(float),
        visits=np.ascontiguousarray(visits, np.int64),
        visits_a_sweep=min(len(visits) // 2, max(_VISITS_A_SWEEP, len(visits) // 12)),
        expansion=np.zeros((2, 3, cells)),
        candidates=np.zeros((5, patterns)),
    )


def _new_baseline(rng: Generator, problem: Problem) -> Baseline:
    rows, periods, pilot = problem.rows, problem.periods, problem.pilot
    arms, count = rows.entered.shape[0], len(periods.epoch)
    # For two arms, the second profile is the log hazard ratio.
    contrast = np.r_[np.ones((1, arms)), arm_contrasts(arms)]
    events = np.zeros((arms, count))
    for arm, first in enumerate(rows.first_patient[:-1]):
        events[arm] = -np.diff(
            np.r_[0, rows.event[first : first + rows.entered[arm, 0]].cumsum()][rows.entered[arm]]
        )
    share = periods.events + max(periods.events.mean(), 1e-6) / 4
    share /= share.sum()
    centre = share @ pilot.log_hazard
    profile = np.r_[[pilot.log_hazard - centre], 0.05 * rng.normal(size=(arms - 1, count))]
    prior_scale = pilot.unit * np.array([priors.BASELINE_DRIFT, *[priors.EFFECT_DRIFT] * (arms - 1)])
    return Baseline(
        profile=profile,
        contrast=contrast,
        scale=prior_scale.copy(),
        prior_scale=prior_scale,
        prior_level=pilot.unit * np.array([priors.BASELINE_LEVEL, *[priors.EFFECT_LEVEL] * (arms - 1)]),
        share=share,
        step_variance=np.r_[1.0, (share[1:] + share[:-1]) / 2],
        events=events,
        unit=float(np.exp(centre)),
        hazard=np.exp(centre + contrast.T @ profile),
        counts=np.zeros((2, arms, count)),
    )
