"""Runs many short fits through joblib, on this machine or on a Dask cluster."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from threading import Event
from typing import TypeVar

import numpy as np
from joblib import Parallel, delayed

from engine.analysis.observed.design import randomised_units, units_of
from engine.data.trial import Trial
from engine.errors import Cancelled, InputError
from engine.parallel import cores
from engine.sampler.settings import RunLength, Settings
from engine.validation.cluster import Cluster

Result = TypeVar("Result")
Task = Callable[[Event | None], Result]  # picklable, and seeded: it gives the same answer wherever it runs

KEPT_DRAWS = 100
FEWEST_CLUSTERS = 4
_TREES_WORTH = {"focused": 350, "flexible": 500, "auto": 500}  # of work in a sweep, beside the J trees


@dataclass(frozen=True)
class Runner:
    """Where refits run. With a `scheduler`, patients' data go to that cluster's workers."""

    scheduler: str | None = None
    progress: Callable[[float], None] | None = None
    cancel: Event | None = None
    workers: int | None = None  # threads on this machine; None for one a core

    def run(self, tasks: Iterable[Task[Result]], count: int) -> list[Result]:
        """The results of `count` tasks, in order. Tasks are made as they are needed, to bound memory."""
        results: list[Result] = []
        with ExitStack() as stack:
            cluster = stack.enter_context(Cluster(self.scheduler)) if self.scheduler else None
            threads = cluster.slots if cluster else self.workers or cores()

            def perform(task: Task[Result]) -> Result:
                if self.cancel is not None and self.cancel.is_set():
                    raise Cancelled
                return cluster.run(task, self.cancel) if cluster else task(self.cancel)

            parallel = Parallel(min(threads, count), backend="threading", return_as="generator")
            for result in parallel(delayed(perform)(task) for task in tasks):
                results.append(result)
                if self.progress is not None:
                    self.progress(len(results) / count)
        return results


def shortened(settings: Settings, length: RunLength, rng: np.random.Generator) -> Settings:
    """The same model, as one short chain with a seed of its own."""
    thin = max(1, length.draws // KEPT_DRAWS)
    return replace(settings, chains=1, thin=thin, seed=int(rng.integers(2**62)), **length._asdict())


def anonymous(trial: Trial) -> Trial:
    """Only what a fit needs, as this may be sent to a cluster: no IDs, file name or unused columns."""
    needed = {*trial.stratified_by, trial.baseline_value}
    others = tuple(column for column in trial.others if column[0].name in needed)
    modelled = {covariate.name for covariate in trial.covariates}
    prespecified = {name: way for name, way in trial.prespecified.items() if name in modelled}
    ids = tuple(map(str, range(len(trial))))
    return replace(trial, ids=ids, source={}, others=others, prespecified=prespecified)


def fewest_events(trial: Trial, patients: np.ndarray) -> int:
    """Among a mask's patients. For yes or no, the rarer answer counts; every measurement does."""
    events = int(trial.event[patients].sum())
    return min(events, int(patients.sum()) - events) if trial.kind == "binary" else events


def require_size(trial: Trial, check: str, patients: int, events: int) -> None:
    """Refuse a trial with fewer than `patients` in all, or `events` in either arm, or with few clusters."""
    fewest = min(fewest_events(trial, trial.arm == arm) for arm in (False, True))
    counted = {"time": "events", "binary": "of each answer", "measured": "measurements"}[trial.kind]
    if len(trial) < patients or fewest < events:
        raise InputError(
            f"This trial is too small for {check}, which needs {patients} patients and {events} {counted} in "
            f"each arm. It has {len(trial):,} patients, and {fewest:,} as the smaller number. "
            "Rely on the average effect."
        )
    clusters = min(len(np.unique(units_of(trial)[trial.arm == arm])) for arm in (False, True))
    if clusters < FEWEST_CLUSTERS:
        raise InputError(
            f"This trial has too few clusters for {check}, which needs {FEWEST_CLUSTERS} in each arm. "
            f"One arm has {clusters}. Rely on the average effect."
        )


def require_covariates(trial: Trial, check: str) -> None:
    missing = np.isnan(trial.x)
    same = (trial.x == trial.x[0]) | (missing & missing[0])
    if same.all():
        raise InputError(
            f"There is nothing for {check} to test: no covariate in this fit tells patients apart, so all "
            "have the same effect. Fit again with covariates."
        )


def assign_folds(trial: Trial, folds: int, rng: np.random.Generator) -> np.ndarray:
    """Each patient's fold, with clusters whole.

    Every fold gets an equal share of each stratum's arms, and of their events and censored patients.
    """
    unit, arm, stratum = randomised_units(trial)
    event = trial.event if trial.clusters is None else np.zeros(len(arm))
    order = np.lexsort((rng.random(len(arm)), event, stratum, arm))
    fold = np.empty(len(arm), int)
    fold[order] = np.arange(len(arm)) % folds
    return fold[unit]


def estimate_seconds(patients: int, refits: Iterable[tuple[Settings, RunLength]]) -> float:
    """A rough time on this machine for refits given as (settings, run length)."""
    work = sum(sum(length) * (each.trees + _TREES_WORTH.get(each.model, 200)) for each, length in refits)
    return work * (500 + patients) * 5e-10 / cores()
