"""What patients can expect on every arm, and the probability that each arm is best.

The arms of an endpoint were fitted together, so their draws can be compared one by one. Endpoints were fitted
apart, so nothing here combines them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import benefit_sign, follow_up_limit
from engine.analysis.patient import CURVE_POINTS, patient_table
from engine.posterior.competing import CompetingCurves
from engine.posterior.curves import CONTROL, TREATED, Curves
from engine.posterior.imputation import unknown_values
from engine.posterior.whole_fit import WholeFit

_ROWS_AT_ONCE = 2000


class Options(NamedTuple):
    """One patient on one endpoint. Arrays are over the arms, the control first."""

    horizon: float
    survival: Interval  # the chance of not having had the event
    gain: Interval  # over the control, positive for a benefit
    probability_best: np.ndarray
    competing: np.ndarray | None  # the chance of a competing event
    times: np.ndarray
    curves: np.ndarray  # (arms, times): the posterior mean of survival


def _survival(pairs: Sequence[Curves], time: float | np.ndarray) -> np.ndarray:
    """(arms, draws, patients or times), from each arm's curves against the control."""
    return np.array([pairs[0].survival(CONTROL, time), *(pair.survival(TREATED, time) for pair in pairs)])


def _gains(pairs: Sequence[Curves], horizon: float, sign: int) -> np.ndarray:
    gains = [sign * pair.survival_gain(horizon) for pair in pairs]
    return np.array([np.zeros_like(gains[0]), *gains])


def probability_best(gains: np.ndarray) -> np.ndarray:
    """(arms, draws, ...) -> (arms, ...). Arms that tie in a draw share it."""
    is_best = gains >= gains.max(axis=0) - 1e-6
    return (is_best / is_best.sum(axis=0)).mean(axis=1)


def options(whole: WholeFit, x: np.ndarray, unknown: np.ndarray, horizons: Sequence[float]) -> list[Options]:
    """For one patient, encoded as in `Trial.x`, on each endpoint."""
    found = []
    for endpoint, horizon in enumerate(horizons):
        fits = whole.against_control(endpoint)
        pairs = [fit.curves(x[None], unknown[None]) for fit in fits]
        gains = _gains(pairs, horizon, benefit_sign(fits[0].trial))[..., 0]
        end = max(horizon, min(follow_up_limit(fit.trial) for fit in fits))
        times = np.union1d(end * np.linspace(0, 1, CURVE_POINTS)[1:] ** 1.5, [horizon])
        curves = np.c_[np.ones(len(gains)), _survival(pairs, times).mean(axis=1)]
        survival = summarise(_survival(pairs, horizon)[..., 0].T)
        competing = None
        if both := [pair for pair in pairs if isinstance(pair, CompetingCurves)]:
            arms = [(both[0], CONTROL), *((pair, TREATED) for pair in both)]
            competing = np.array([pair.competing_incidence(arm, horizon).mean() for pair, arm in arms])
        found.append(
            Options(
                horizon,
                survival,
                summarise(gains.T),
                probability_best(gains),
                competing,
                np.r_[0, times],
                curves,
            )
        )
    return found


def options_table(whole: WholeFit, horizons: Sequence[float], frame: pd.DataFrame) -> pd.DataFrame:
    """`patient_table`, with a row for each comparison with the control. The index is the patient's place."""
    x, tables = whole.trial.encode(frame).x, []
    for endpoint, horizon in enumerate(horizons):
        fits, parts = whole.against_control(endpoint), []
        unknown = unknown_values(fits[0].all_arms or fits[0].trial, x)  # as in `patient_table`
        for start in range(0, max(len(x), 1), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            pairs = [fit.curves(x[rows], unknown[rows]) for fit in fits]
            parts.append(probability_best(_gains(pairs, horizon, benefit_sign(fits[0].trial))))
        control_best, *best = np.concatenate(parts, axis=1)
        for fit, own in zip(fits, best, strict=True):
            trial = fit.trial
            table = patient_table(fit, horizon, frame)
            names = {
                "endpoint": trial.endpoint,
                "control": trial.control_label,
                "treated": trial.treated_label,
            }
            chances = {"probability_treated_best": own, "probability_control_best": control_best}
            tables.append(pd.concat([pd.DataFrame(names, table.index), table.assign(**chances)], axis=1))
    return pd.concat(tables).sort_index(kind="stable")
