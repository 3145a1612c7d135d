"""One sweep of the flexible model's sampler, and a run of sweeps that keeps draws."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, kernel, step
from engine.hazard.baseline import Baseline, multiply_by_hazards, update_baseline
from engine.hazard.clusters import Clusters, update_clusters
from engine.hazard.forests import Forests, multiply_by_forests, update_forests
from engine.hazard.frailty import Frailties, draw_frailties, is_integrated, take_out_frailties
from engine.hazard.prognosis import Trees, multiply_by_prognosis, update_prognosis
from engine.hazard.roles import GROUPS, SIDE_OF_ROLE, SIDES
from engine.hazard.rows import NOBODY, Rows
from engine.hazard.slopes import Slopes, multiply_by_slopes, slope_in_cell, update_slopes
from engine.sampler.flat_forest import TermBuffer, keep_trees
from engine.sampler.forest import NO_RULE, RuleSet, Workspace, list_leaves, list_splits

REFRESH_INTERVAL = 200  # sweeps


class State(NamedTuple):
    prognosis: Trees
    forests: Forests
    slopes: Slopes
    baseline: Baseline
    clusters: Clusters
    frailties: Frailties
    rounds: int  # of the baseline and the slopes, in a sweep
    rows: Rows
    rule_set: RuleSet
    events: np.ndarray  # (words,) the mask of `rows.event`
    expected: np.ndarray  # (rows,) float32: expected events of each episode and, in part of a sweep, patient
    work: Workspace
    gathered: np.ndarray  # (patient rows,) float32, scratch
    held: np.ndarray  # (arms, epochs), scratch


class Batch(NamedTuple):
    """Room for a few kept draws."""

    terms: TermBuffer  # a draw's parts: prognosis, then each forest's trees side by side
    constant: np.ndarray  # (draws, parts)
    slopes: np.ndarray  # (draws, 1 + cells, columns): prognostic, then each cell's further terms
    hazard: np.ndarray  # (draws, arms, periods)
    cluster_sd: np.ndarray  # (draws,)
    log_factor: np.ndarray  # (J, NODES), scratch


@step
def _exchange(state: State, gathering: bool) -> None:
    """Sum each patient's episodes or, when those sums have changed, pass the changes on to the episodes."""
    rows, patients, gathered = state.rows, state.expected[: len(state.gathered)], state.gathered
    for i in range(len(gathered)):
        gathered[i] = np.float32(0) if gathering else patients[i] / max(gathered[i], np.float32(1e-37))
    for arm in range(len(rows.first_row)):
        own = gathered[rows.first_patient[arm] :]
        for epoch in range(rows.first_row.shape[1] - 1):
            cell = state.expected[rows.first_row[arm, epoch] : rows.first_row[arm, epoch + 1]]
            for i in range(len(cell) if gathering else 0):
                own[i] += cell[i]
            for i in range(0 if gathering else len(cell)):
                cell[i] *= own[i]
    for i in range(len(gathered) if gathering else 0):
        patients[i] = gathered[i]


@step
def _refresh(state: State) -> None:
    """Work the expected events out afresh, so that their rounding cannot build up."""
    expected, rows, work = state.expected, state.rows, state.work
    for i in range(len(expected)):
        expected[i] = rows.patient[i] != NOBODY
    for i in range(len(state.gathered)):
        expected[i], state.gathered[i] = expected[i] * state.frailties.value[i], 1.0
    for i, cluster in enumerate(state.clusters.member):
        expected[i] *= state.clusters.factor[cluster]
    multiply_by_prognosis(state.prognosis, work)
    multiply_by_forests(state.forests, state.rule_set.masks, work, expected, state.events, state.frailties)
    _exchange(state, np.bool_(False))
    multiply_by_slopes(state.slopes, rows, expected)
    for arm in range(state.held.shape[0]):
        for epoch in range(state.held.shape[1]):
            state.held[arm, epoch] = 1.0
    multiply_by_hazards(state.baseline, rows, expected, state.held)


@inlined
def _start_frailties(rng: Generator, state: State) -> None:
    """At frailties of one, a strong predictor expects so many events that the first steps would overflow."""
    _exchange(state, np.bool_(True))
    take_out_frailties(state.frailties, state.expected)
    draw_frailties(rng, state.frailties, state.expected)
    _exchange(state, np.bool_(False))


@step
def _keep_trees(
    rule: np.ndarray, value: np.ndarray, size: float, part: int, batch: Batch, draw: int, work: Workspace
) -> None:
    entry, terms = draw * batch.constant.shape[1] + part, batch.terms
    constant = keep_trees(rule, value, size, np.int64(NO_RULE), entry, terms, terms, work.splits)
    batch.constant[draw, part] += constant


@inlined
def _keep_forest(index: int, forests: Forests, batch: Batch, draw: int, work: Workspace) -> None:
    for side in range(SIDES):
        part = 1 + SIDES * index + side
        batch.constant[draw, part] = forests.level[index, side] if side in GROUPS else 0.0
        for tree in range(forests.first_tree[index], forests.first_tree[index + 1]):
            role, own = forests.role[tree], slice(tree, tree + 1)
            if SIDE_OF_ROLE[role] == side:
                size = forests.size[index, role]
                _keep_trees(forests.rule[own], forests.value[own], size, part, batch, draw, work)


@step
def _keep(state: State, batch: Batch, draw: int) -> None:
    prognosis, slopes, work = state.prognosis, state.slopes, state.work
    for tree in range(len(prognosis.rule)):
        rule = prognosis.rule[tree]
        for i in range(list_leaves(rule, work.splits, list_splits(rule, work.splits), work.candidates)):
            batch.log_factor[tree, work.candidates[i]] = math.log(prognosis.factor[tree, work.candidates[i]])
    _keep_trees(prognosis.rule, batch.log_factor, 1.0, np.int64(0), batch, draw, work)
    for index in range(len(state.forests.level)):
        _keep_forest(index, state.forests, batch, draw, work)
    for j in range(len(slopes.prognostic)):
        batch.slopes[draw, 0, j] = slopes.prognostic[j]
        for cell in range(batch.slopes.shape[1] - 1):
            batch.slopes[draw, 1 + cell, j] = slope_in_cell(slopes, j, cell)
    batch.cluster_sd[draw] = state.clusters.sd[0]
    for arm in range(batch.hazard.shape[1]):
        for k in range(batch.hazard.shape[2]):
            batch.hazard[draw, arm, k] = state.baseline.hazard[arm, k]


@kernel
def run_sweeps(
    rng: Generator, state: State, done: int, sweeps: int, kept_at: np.ndarray, batch: Batch
) -> None:
    """Sweep, and keep the state after each sweep whose number (from 1) is in `kept_at`."""
    forests, rule_set, work, events = state.forests, state.rule_set, state.work, state.events
    expected, frailties, draw = state.expected, state.frailties, np.int64(0)
    for number in range(done + 1, done + sweeps + 1):
        if number % REFRESH_INTERVAL == 1:
            _refresh(state)
        if number == 1:
            _start_frailties(rng, state)
        for turn in range(number * state.rounds, (number + 1) * state.rounds):
            update_baseline(rng, state.baseline, state.rows, expected, state.held)
            update_slopes(rng, turn, state.slopes, state.rows, expected)
        update_forests(rng, number, np.bool_(False), forests, rule_set, work, expected, events, frailties)
        _exchange(state, np.bool_(True))
        update_prognosis(rng, number, state.prognosis, rule_set, work)
        if len(state.clusters.factor):
            update_clusters(rng, state.clusters, state.baseline, state.rows, expected)
        if is_integrated(frailties, number):
            take_out_frailties(frailties, expected)
        update_forests(rng, number, np.bool_(True), forests, rule_set, work, expected, events, frailties)
        if not is_integrated(frailties, number):
            take_out_frailties(frailties, expected)
        draw_frailties(rng, frailties, expected)
        _exchange(state, np.bool_(False))

        if draw < len(kept_at) and number - done == kept_at[draw]:
            _keep(state, batch, draw)
            draw += 1
