"""Cross-validation over q, k and J (section 5.1 of Henderson et al.)."""

from dataclasses import asdict, replace
from functools import partial
from itertools import product
from threading import Event

import numpy as np
from scipy import special

import engine
from engine.aft.lognormal import fit_lognormal
from engine.analysis.observed.regression import fit_outcome
from engine.data.trial import Trial
from engine.errors import InputError
from engine.fitting import model_for
from engine.posterior.curves import ARMS, Curves
from engine.sampler.settings import RunLength, Settings
from engine.sampler.surface import design_matrix
from engine.validation import confidence, refits
from engine.validation.censoring import bounded_share, fit_censoring
from engine.validation.records import Candidate, Score, Tuning

GRIDS = {  # q, k and J
    "paper": tuple(product((0.25, 0.5, 0.9, 0.99), (1.0, 2.0, 3.0), (50, 200, 400))),
    "small": tuple(product((0.5, 0.9), (1.0, 2.0, 3.0), (50, 200))),
}
FOLDS = 10
MOST_FOLDS = 20
LENGTH = RunLength(250, 500)
RIDGE = 1.0  # keeps the linear model's slopes finite
LEAST_DENSITY = 1e-9  # for every model alike, so that one wild time cannot decide the comparison


def require_suitable(trial: Trial, folds: int = FOLDS) -> None:
    if not 2 <= folds <= MOST_FOLDS:
        raise InputError(f"The number of folds must be from 2 to {MOST_FOLDS}, but it is {folds}.")
    refits.require_size(trial, "tuning", patients=40, events=5)
    if trial.clusters is not None and folds > (count := int(trial.clusters.max()) + 1):
        raise InputError(f"Folds keep clusters whole, so there can be at most {count}, not {folds}.")


def candidates(settings: Settings, grid: str) -> list[Settings]:
    """The grid, and the current settings if they are not on it."""
    ignores_q = settings.model == "flexible"
    tried = {(settings.q if ignores_q else q, k, trees) for q, k, trees in GRIDS[grid]}
    points = sorted({*tried, (settings.q, settings.k, settings.trees)})
    return [replace(settings, q=q, k=k, trees=trees) for q, k, trees in points]


def seconds_needed(trial: Trial, settings: Settings, grid: str, folds: int) -> float:
    return refits.estimate_seconds(len(trial), [(c, LENGTH) for c in candidates(settings, grid)] * folds)


def tune(
    trial: Trial, settings: Settings, runner: refits.Runner, grid: str = "paper", folds: int = FOLDS
) -> Tuning:
    """Under "auto", the model that leads in a fit to the whole trial is the one that is tuned."""
    require_suitable(trial, folds)
    settings = replace(settings, model=model_for(trial.kind, settings.model))
    if settings.model == "auto":
        settings = engine.fit(trial, cancel=runner.cancel, **asdict(settings)).settings
    rng = np.random.default_rng([settings.seed, 3])
    trial = refits.anonymous(replace(trial, competing=None))  # the error is of the event's own model
    fold = refits.assign_folds(trial, folds, rng)
    tried = candidates(settings, grid)
    runs = list(product(range(folds), range(len(tried))))
    tasks = (partial(_predict, trial, fold == at, refits.shortened(tried[c], LENGTH, rng)) for at, c in runs)

    # The last row is the linear model's.
    expected, density = predictions = np.empty((2, len(tried) + 1, len(trial)))
    for (at, row), predicted in zip(runs, runner.run(tasks, len(runs)), strict=True):
        predictions[:, row, fold == at] = predicted
    for at in range(folds):
        predictions[:, -1, fold == at] = _predict_linear(trial, fold == at)

    weights = fit_censoring(trial).weights(trial.time, trial.event) if trial.has_time else np.ones(len(trial))
    miss = (np.log(trial.time) if trial.outcome is None else trial.outcome) - expected
    error = miss**2 if trial.kind == "binary" else weights * np.abs(miss)
    log_density = np.log(np.maximum(density, LEAST_DENSITY))
    current, densest = tried.index(settings), int(log_density[:-1].mean(axis=1).argmax())
    scored = [
        Candidate(
            q=each.q,
            k=each.k,
            trees=each.trees,
            error=_score(error, row, current, fold),
            log_density=_score(log_density, row, current, fold),
        )
        for row, each in enumerate(tried)
    ]
    return Tuning(
        model=settings.model,
        folds=folds,
        candidates=scored,
        current=current,
        lowest_error=int(error[:-1].mean(axis=1).argmin()),
        highest_density=densest,
        recommended=densest if scored[densest]["log_density"]["against_current"][1] > 0 else current,
        linear_error=float(error[-1].mean()),
        linear_log_density=float(log_density[-1].mean()),
        censored=float(np.mean(~trial.event)) if trial.has_time else 0.0,
        bounded_weights=bounded_share(weights),
        seed=settings.seed,
        simultaneous=True,
    )


def _score(by_patient: np.ndarray, row: int, current: int, fold: np.ndarray) -> Score:
    """Differences are paired by patient, which makes them far more certain than the scores themselves."""
    tried = len(by_patient) - 1
    return Score(
        value=float(by_patient[row].mean()),
        against_linear=confidence.of_cross_validated_mean(by_patient[row] - by_patient[-1], fold, tried),
        against_current=confidence.of_cross_validated_mean(
            by_patient[row] - by_patient[current], fold, tried
        ),
    )


def _predict(trial: Trial, held: np.ndarray, settings: Settings, cancel: Event | None) -> np.ndarray:
    """(2, held-out patients): the expected outcome or log time, and the likelihood of what was seen."""
    fit = engine.fit(trial.take(~held), cancel=cancel, workers=1, **asdict(settings))
    own = fit.predictions(trial.x[held])
    control, treated = (
        own.typical_log_time(arm) if isinstance(own, Curves) else own.expected(arm).mean(axis=0)
        for arm in ARMS
    )
    likelihood = own.likelihood_of(trial.take(held)).mean(axis=0, dtype=float)
    return np.array([np.where(trial.arm[held], treated, control), likelihood])


def with_interactions(design: np.ndarray, arm: np.ndarray) -> np.ndarray:
    """The terms of the paper's linear model: the covariates, the arm, and the arm times each covariate."""
    return np.column_stack([design, arm, design * arm[:, None]])


def _predict_linear(trial: Trial, held: np.ndarray) -> np.ndarray:
    """As `_predict`, from a linear model: log-normal, logistic or normal."""
    terms = with_interactions(design_matrix(trial.take(~held), trial.x), trial.arm)
    if trial.outcome is not None:
        return _predict_outcome(trial.kind, trial.outcome, terms, held)
    linear = fit_lognormal(trial.time[~held], trial.event[~held], terms[~held])
    expected = linear.intercept + terms[held] @ linear.coefficients
    z = (np.log(trial.time[held]) - expected) / linear.scale
    density = np.exp(-0.5 * z**2) / (linear.scale * np.sqrt(2 * np.pi))
    return np.array([expected, np.where(trial.event[held], density, special.ndtr(-z))])


def _predict_outcome(kind: str, outcome: np.ndarray, terms: np.ndarray, held: np.ndarray) -> np.ndarray:
    known = outcome[~held]
    model, residual, _ = fit_outcome(kind, known, terms[~held], np.zeros(len(known), int), RIDGE)
    line, fitted = terms @ model.coefficients, known - residual
    if kind == "binary":
        chance = special.expit(line[held] + np.median(special.logit(fitted) - line[~held]))
        return np.array([chance, np.where(outcome[held] > 0, chance, 1 - chance)])
    expected = line[held] + np.mean(fitted - line[~held])
    spread = np.sqrt(residual @ residual / max(len(known) - terms.shape[1] - 1, 1))
    z = (outcome[held] - expected) / spread
    return np.array([expected, np.exp(-0.5 * z**2) / (spread * np.sqrt(2 * np.pi))])
