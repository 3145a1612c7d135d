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
from engine.posterior.competing import CompetingCurves, causes_of, knots_for
from engine.posterior.curves import CONTROL, TREATED, Curves, Predictions
from engine.posterior.fit import Fit
from engine.posterior.population import Population

_AVERAGE_POINTS = 24


def _latest_horizon(fits: Sequence[Fit]) -> float:
    """A round time, or one that many share, up to which every arm can be compared with the control."""
    limit, everyone = min(follow_up_limit(fit.trial) for fit in fits), fits[0].all_arms or fits[0].trial
    if limit in shared_times(everyone):
        return limit
    power = math.floor(math.log10(limit)) - 1
    steps = math.ceil(round(limit / 10.0**power, 6)) - 1  # strictly before the patient whose time it is
    return float(f"{steps}e{power}")


class ExportedEndpoint:
    """`fits` set each arm against the control. `horizons` are those on offer."""

    def __init__(self, fits: Sequence[Fit], horizons: Sequence[float]) -> None:
        first = fits[0]
        trial, population = first.all_arms or first.trial, first.imputation.population
        horizons = sorted({*horizons, _latest_horizon(fits) if trial.has_time else 1.0})
        self._models = [
            ExportedModel(
                [fit.causes[at].draws for fit in fits],
                [shared_effects(fit)[at] for fit in fits],
                cause,
                population,
                horizons[-1],
            )
            for at, cause in enumerate(causes_of(trial)[: len(first.causes)])
        ]
        self._rest: dict[str, Any] = {
            "kind": trial.kind,
            "direction": _direction(first),
            "latest_horizon": horizons[-1],
            "population": _described(population),
            "average": _average(fits, horizons),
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


def _average(fits: Sequence[Fit], horizons: Sequence[float]) -> dict[str, Any]:
    """The answer when nothing is known: the model's average over the trial's patients, as Results has it."""
    times, blank = np.ones(1), np.full(len(fits[0].trial.covariates), np.nan)
    if fits[0].trial.has_time:
        steps = horizons[-1] * np.linspace(0, 1, _AVERAGE_POINTS + 1) ** 1.5
        times = np.union1d([float(f"{time:.2g}") for time in steps[:-1]], horizons)
    direction, arms, control = _direction(fits[0]), [], np.zeros(0)
    for fit, arm in _arms(fits):
        everyone = assess(fit, blank, horizons[-1], np.isnan(blank)).alike
        expected = _mean_outcome(everyone, arm, times)
        control = expected if arm == CONTROL else control
        figures = {"expected": expected, "difference": expected - control}
        if isinstance(everyone, CompetingCurves):
            reverse = CompetingCurves(everyone.competing, everyone.event, knots_for(fit.trial))
            figures["competing"] = 1 - _mean_outcome(reverse, arm, times)
        own: dict[str, Any] = {
            name: {end: _short(values) for end, values in summarise(draws)._asdict().items()}
            for name, draws in figures.items()
        }
        own["benefit"] = _short(np.mean(direction * figures["difference"] > 0, axis=0))
        if fit.trial.kind == "measured":
            own["deviation"] = _short(everyone.expected(arm, 1.0).mean(axis=0).std(keepdims=True))[0]
        arms.append(own)
    return {"times": times.tolist(), "arms": arms}


def _mean_outcome(patients: Predictions, arm: int, times: np.ndarray) -> np.ndarray:
    """(draws, times)."""
    if isinstance(patients, Curves):
        return np.c_[np.ones(patients.kept), patients.average_survival(arm, times[1:])]
    return patients.mean_expected(arm, 1.0, [np.ones(patients.patients, bool)])
