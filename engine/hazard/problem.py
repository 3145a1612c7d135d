"""A trial and settings, arranged for the flexible model: its priors, and where each chain starts."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.data.trial import Trial
from engine.hazard import priors
from engine.hazard.baseline import Baseline
from engine.hazard.clusters import new_clusters
from engine.hazard.forests import SUMS, Forests
from engine.hazard.frailty import new_frailties
from engine.hazard.leaves import TABLE_COLUMNS
from engine.hazard.patterns import MODIFIER, Term, arm_contrasts, linear_priors
from engine.hazard.periods import Outcomes, Periods, time_at_risk
from engine.hazard.pilot import Pilot, fit_pilot
from engine.hazard.prognosis import Trees
from engine.hazard.roles import GROUPS, SIDE_OF_ROLE, ForestPlan, plan_forests
from engine.hazard.rows import NOBODY, Rows, epoch_of_rows, lay_out
from engine.hazard.slopes import Slopes
from engine.hazard.strata import Allocation, allocation_of
from engine.hazard.sweep import State
from engine.sampler.forest import LEAF, NO_RULE, NODES, RuleSet, Workspace, new_workspace, split_probabilities
from engine.sampler.masks import aligned_zeros, pack
from engine.sampler.rules import Rules, rules_for
from engine.sampler.settings import Settings
from engine.sampler.surface import LinearTerms, linear_terms

_VISITS_A_SWEEP = 16
_VARIANCE_A_ROUND, _MOST_ROUNDS = 3.0, 4
_LARGEST_SIZE = 2.2  # of a leaf, whatever k is: larger ones could overflow single precision
_ROWS_AT_ONCE = 32_768


class Problem(NamedTuple):
    """What the chains share."""

    settings: Settings
    outcomes: Outcomes
    periods: Periods
    pilot: Pilot
    rows: Rows
    rules: Rules  # on the covariates; `rule_set` then has "no later than" each epoch but the last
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
    outcomes = _outcomes_of(trial, arm)
    periods = outcomes.periods()
    pilot = fit_pilot(outcomes, linear_terms(trial).columns(trial.x), periods)
    return arrange_with(trial, settings, outcomes, periods, pilot)


def _outcomes_of(trial: Trial, arm: np.ndarray | None) -> Outcomes:
    arm = np.asarray(trial.arm if arm is None else arm, np.int64)
    if trial.has_time:
        return Outcomes(trial.time, time_at_risk(trial.time, trial.event), trial.event, arm, True)
    is_reversed = bool(0.5 < trial.event.mean() < 1)
    return Outcomes(trial.time, trial.time, trial.event ^ is_reversed, arm, False, is_reversed)


def arrange_with(
    trial: Trial, settings: Settings, outcomes: Outcomes, periods: Periods, pilot: Pilot
) -> Problem:
    rules, linear = rules_for(trial), linear_terms(trial)
    rows, design = lay_out(outcomes, periods), linear.columns(trial.x)
    score = pilot.slopes / max((design @ pilot.slopes).std(), 1e-3)
    allocation = allocation_of(trial, outcomes.arm, rules)
    design = np.c_[design, design @ score, allocation.share[allocation.stratum]] if design.size else design
    fixed_size, terms = linear_priors(trial, linear, periods, pilot, len(rows.first_row), design.shape[1])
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


def _rule_set(trial: Trial, rules: Rules, rows: Rows) -> RuleSet:
    cuts = np.arange(rows.first_row.shape[1] - 2)
    masks = aligned_zeros((len(rules.covariate) + len(cuts), len(rows.patient) // 64), np.uint64)
    for start in range(0, len(rows.patient), _ROWS_AT_ONCE):
        block = rules.masks(trial.x[rows.patient[start : start + _ROWS_AT_ONCE]])
        masks[: len(block), start // 64 : start // 64 + block.shape[1]] = block
    masks[len(rules.covariate) :] = pack(epoch_of_rows(rows) <= cuts[:, None])
    covariate = np.r_[rules.covariate, np.full(len(cuts), trial.x.shape[1])]
    _, variable, sizes = np.unique(covariate, return_inverse=True, return_counts=True)
    return RuleSet(masks, variable.astype(np.int64), np.r_[0, np.cumsum(sizes)].astype(np.int64), 0, NO_RULE)


def start(rng: Generator, problem: Problem) -> State:
    """Stumps, and the pilot's slopes and baseline, jittered so that chains start apart."""
    rows, count = problem.rows, len(problem.rows.patient)
    slopes, baseline = _new_slopes(rng, problem), _new_baseline(rng, problem)
    expected, gathered = (aligned_zeros((size,), np.float32) for size in (count, rows.first_patient[-1]))
    events, work = pack(rows.event), new_workspace(count)
    return State(
        _new_prognosis(problem, expected, events, work),
        _new_forests(problem),
        slopes,
        baseline,
        new_clusters(problem.clusters, rows, priors.CLUSTER_SD),
        new_frailties(problem.pilot.frailty_variance, problem.outcomes.has_time, rows),
        # Large slopes and the baseline hold each other back, in proportion to the slopes' variance.
        min(1 + int(problem.pilot.unit**2 / _VARIANCE_A_ROUND), _MOST_ROUNDS),
        rows,
        problem.rule_set,
        events,
        expected,
        work,
        gathered,
        np.zeros((len(rows.first_row), problem.periods.epochs)),
    )


def _concentration(problem: Problem, sparsity: float, epoch_weight: float, leaning: np.ndarray) -> np.ndarray:
    """The Dirichlet prior of the weights of the covariates and, if there are several, of the epoch.

    `leaning` is each linear column's further weight.
    """
    columns, covariates = problem.linear.covariate, np.unique(problem.rules.covariate)
    weight = 1 + np.array([leaning[columns == at].max(initial=0) for at in covariates])
    return np.r_[sparsity * weight / weight.sum(), [epoch_weight] * (problem.periods.epochs > 1)]


def _new_prognosis(problem: Problem, expected: np.ndarray, events: np.ndarray, work: Workspace) -> Trees:
    settings, words = problem.settings, problem.rows.first_patient[-1] // 64
    count = settings.trees if len(problem.rules.covariate) else 0
    size = priors.PROGNOSIS_SIZE * problem.pilot.unit * 2 / settings.k
    concentration = _concentration(problem, priors.PROGNOSIS_SPARSITY, 0.0, np.zeros(len(problem.score)))
    return Trees(
        rule=np.full((count, NODES), LEAF, np.int32),
        factor=np.ones((count, NODES)),
        shape=max(settings.trees / size**2, 1.0),
        split_probability=split_probabilities(priors.SPLIT_BASE, priors.SPLIT_POWER),
        move_thresholds=np.array([0.3, 0.6]),
        concentration=concentration,
        cumulative_weight=concentration.cumsum(),
        visits=-(-count // priors.PROGNOSIS_TURNS),
        expected=expected[: 64 * words],
        events=events[:words],
        masks=problem.rule_set.masks[:, :words],
        members=work.members[:, :words],
    )


def forest_plans(problem: Problem) -> list[ForestPlan]:
    patients, epochs = problem.rows.entered[:, 0], problem.periods.epochs
    return plan_forests(patients, epochs, _kind(problem), problem.pilot.variation)


def _kind(problem: Problem) -> str:
    return "time" if problem.outcomes.has_time else "binary"


def _new_forests(problem: Problem) -> Forests:
    rows, plans, unit = problem.rows, forest_plans(problem), problem.pilot.unit
    kinds, pilot = [plan.prior for plan in plans], problem.pilot
    leaning = priors.MODIFIERS[_kind(problem)].prognostic_weight * pilot.is_prognostic
    leaning += priors.PLAIN_WEIGHT * pilot.is_modifier
    counts = np.array([kind.trees if len(problem.rules.covariate) else 0 for kind in kinds])
    episodes, row = np.r_[rows.first_row[:, 0], len(rows.patient)], np.arange(len(rows.patient))
    span = np.array(
        [
            (episodes if kind.epoch_weight else rows.first_patient)[[0, arm, arm + 1, -1]]
            for kind, arm, *_ in plans
        ]
    )
    concentration = np.array(
        [_concentration(problem, kind.sparsity, kind.epoch_weight, leaning) for kind in kinds]
    )
    sizes = np.minimum(
        np.array([plan.sizes for plan in plans]) * unit * 2 / problem.settings.k, _LARGEST_SIZE
    )
    role_prior = np.array([plan.role_prior for plan in plans])
    return Forests(
        rule=np.full((counts.sum(), NODES), LEAF, np.int32),
        value=np.zeros((counts.sum(), NODES)),
        role=np.zeros(counts.sum(), np.int64),
        first_tree=np.r_[0, counts.cumsum()].astype(np.int64),
        span=np.ascontiguousarray(span // 64, np.int64),
        own_events=pack(rows.event & (span[:, [1]] <= row) & (row < span[:, [2]])),
        level=np.zeros((len(plans), len(GROUPS))),
        level_variance=(unit * priors.FOREST_LEVEL) ** 2,
        loading=np.ascontiguousarray(np.array([plan.loading for plan in plans]) * sizes[:, None]),
        size=sizes,
        role_prior=role_prior,
        role_weight=np.zeros(len(SIDE_OF_ROLE)),
        split_probability=split_probabilities(priors.SPLIT_BASE, priors.SPLIT_POWER),
        move_thresholds=np.array([0.3, 0.6]),
        concentration=concentration,
        cumulative_weight=concentration.cumsum(axis=1),
        visits=np.array([kind.visits for kind in kinds], np.int64),
        moves=priors.MOVES,
        tables=np.zeros((2, NODES, len(GROUPS), TABLE_COLUMNS)),
        rules=np.zeros((2, NODES), np.int32),
        drawn=np.zeros(NODES),
        sums=np.zeros((SUMS, len(SIDE_OF_ROLE))),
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
    is_eligible, slab = pattern_prior.sum(axis=2) > 0, unit * np.array([term.size for term in terms])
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
        column_size=np.array([np.broadcast_to(term.column_size, count) for term in terms]),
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
