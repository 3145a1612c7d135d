"""All that the calculator's `endpoint.js` needs to predict one endpoint, on every arm."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.analysis.intervals import summarise
from engine.analysis.measures import follow_up_limit
from engine.analysis.outcome_spread import range_table
from engine.analysis.patient import assess, shared_effects
from engine.calculator.models import ExportedModel
from engine.calculator.periods import shared_times
from engine.data.trial import Trial
from engine.posterior.competing import CompetingCurves, causes_of, knots_for
from engine.posterior.curves import CONTROL, TREATED, Curves, Predictions
from engine.posterior.fit import Fit
from engine.posterior.population import Population

_POINTS_A_DOUBLING = 5


def _latest_horizon(fits: Sequence[Fit]) -> float:
    """A round time, or one that many share, up to which every arm can be compared with the control."""
    limit, everyone = min(follow_up_limit(fit.trial) for fit in fits), fits[0].all_arms or fits[0].trial
    if limit in shared_times(everyone):
        return limit
    power = math.floor(math.log10(limit)) - 1
    steps = math.ceil(round(limit / 10.0**power, 6)) - 1  # strictly before the patient whose time it is
    return float(f"{steps}e{power}")


class ExportedEndpoint:
    """`fits` set each arm against the control. `horizons` are those on offer, the usual first."""

    def __init__(self, fits: Sequence[Fit], horizons: Sequence[float]) -> None:
        first = fits[0]
        trial, population = first.all_arms or first.trial, first.imputation.population
        latest = max(*horizons, _latest_horizon(fits) if trial.has_time else 1.0)
        times = _average_times(trial, [*horizons, latest]) if trial.has_time else np.ones(1)
        self._models = [
            ExportedModel(
                [fit.causes[at].draws for fit in fits],
                [shared_effects(fit)[at] for fit in fits],
                cause,
                population,
                latest,
            )
            for at, cause in enumerate(causes_of(trial)[: len(first.causes)])
        ]
        self._rest: dict[str, Any] = {
            "kind": trial.kind,
            "direction": _direction(first),
            "latest_horizon": latest,
            "population": _described(population),
            "average": _average(fits, times, horizons[0]),
        }
        if trial.kind == "measured":
            tables = (range_table(fit, arm) for fit, arm in _arms(fits))
            self._rest["usual_range"] = [
                {k: _short(v) for k, v in table._asdict().items()} for table in tables
            ]

    def rounded(self, precision: float) -> dict[str, Any]:
        return self._rest | {"causes": [model.rounded(precision) for model in self._models]}


def _direction(fit: Fit) -> int:
    """What turns a difference in survival, the chance of yes or the mean into a benefit."""
    if fit.trial.has_time:
        return -1 if fit.trial.event_is_good else 1
    return 1 if fit.trial.better == "higher" else -1


def _arms(fits: Sequence[Fit]) -> list[tuple[Fit, int]]:
    return [(fits[0], CONTROL), *((fit, TREATED) for fit in fits)]


def _short(values: np.ndarray) -> list[float]:
    return [float(f"{value:.6g}") for value in np.where(np.abs(values) < 1e-12, 0, values)]


def _described(population: Population) -> dict[str, Any]:
    marginals = [
        {name: np.asarray(part).tolist() for name, part in marginal._asdict().items()}
        | {"values": [None if math.isnan(value) else value for value in marginal.values.tolist()]}
        for marginal in population.marginals
    ]
    correlation = np.rint(100 * population.correlation).astype(int)
    return {"marginals": marginals, "correlation": correlation, "latents": population.latents.T}


def _average_times(trial: Trial, horizons: Sequence[float]) -> np.ndarray:
    """Zero, the horizons, a ladder down to the earliest events, and both sides of a steep drop."""
    events, latest = np.sort(trial.time[trial.event]), max(horizons)
    rungs = _POINTS_A_DOUBLING * math.ceil(math.log2(max(latest / events[len(events) // 100], 1)) + 1)
    ladder = latest * 2 ** (-np.arange(0.5, rungs) / _POINTS_A_DOUBLING)
    steep = [time for time in shared_times(trial) if np.mean(events == time) > 0.02 and time <= latest]
    return np.unique(np.r_[0, horizons, _short(ladder), np.outer(steep, [0.98, 0.995, 1]).ravel()])


def _average(fits: Sequence[Fit], times: np.ndarray, usual: float) -> dict[str, Any]:
    """The answer when nothing is known: the model's average over the trial's patients, as Results has it."""
    blank, arms, control = np.full(len(fits[0].trial.covariates), np.nan), [], np.zeros(0)
    for fit, arm in _arms(fits):
        everyone = assess(fit, blank, usual, np.isnan(blank)).alike
        expected = _mean_outcome(everyone, arm, times, usual)
        control = expected if arm == CONTROL else control
        figures = {"expected": expected, "difference": expected - control}
        if isinstance(everyone, CompetingCurves):
            reverse = CompetingCurves(everyone.competing, everyone.event, knots_for(fit.trial))
            figures["competing"] = 1 - _mean_outcome(reverse, arm, times, usual)
        own: dict[str, Any] = {
            name: {end: _short(values) for end, values in summarise(draws)._asdict().items()}
            for name, draws in figures.items()
        }
        own["benefit"] = _short(np.mean(_direction(fit) * figures["difference"] > 0, axis=0))
        if fit.trial.kind == "measured":
            own["deviation"] = _short(everyone.expected(arm, usual).mean(axis=0).std(keepdims=True))[0]
        arms.append(own)
    return {"times": times.tolist(), "arms": arms}


def _mean_outcome(patients: Predictions, arm: int, times: np.ndarray, usual: float) -> np.ndarray:
    """(draws, times). A large trial's curve is from a sample, so it is made exact at the usual time."""
    exact = patients.mean_expected(arm, usual, [np.ones(patients.patients, bool)])
    if not isinstance(patients, Curves):
        return exact
    lost = 1 - np.c_[np.ones(patients.kept), patients.average_survival(arm, times[1:])]
    return np.clip(1 - lost * (1 - exact) / np.maximum(lost[:, times == usual], 1e-9), 0, 1)
