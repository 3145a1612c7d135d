"""Simulated trials that are no accelerated failure time model, each given by its survival function."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from benchmarks import scenarios

# (times, each patient's relative risk, benefit on their arm, arm) -> (patients, times)
Survival = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
_CHANGE = -np.log(0.7)  # the time by which 30% of typical controls have had the event


def _changing_hazard(before: float, after: float) -> Survival:
    def survival(time: np.ndarray, risk: np.ndarray, _: np.ndarray, arm: np.ndarray) -> np.ndarray:
        early = np.minimum(time, _CHANGE)
        return np.exp(-risk * (early * before**arm + (time - early) * after**arm))

    return survival


def _bathtub(time: np.ndarray, risk: np.ndarray, benefit: np.ndarray, _: np.ndarray) -> np.ndarray:
    return np.exp(-risk * np.exp(-benefit) * (0.35 * time**0.4 + 0.3 * time**4))


def _cured(time: np.ndarray, risk: np.ndarray, benefit: np.ndarray, _: np.ndarray) -> np.ndarray:
    cured = special.expit(-0.7 - np.log(risk) + 2 * benefit)
    return cured + (1 - cured) * np.exp(-((3 * time) ** 1.5))


TRUTHS: dict[str, Survival] = {
    "bathtub": _bathtub,
    "cured": _cured,
    "delayed": _changing_hazard(1.0, 0.4),
    "crossing": _changing_hazard(1.6, 0.5),
    "constant hazard ratio": _changing_hazard(0.7, 0.7),  # exponential, so the models are right after all
}


def draw(name: str, n: int, seed: int) -> tuple[pd.DataFrame, Callable[[float], np.ndarray]]:
    """A trial with the patients of the `smooth` scenario, and their true survival gain at any horizon."""
    rng = np.random.default_rng([seed, n, 100 + list(TRUTHS).index(name)])
    x, control, effect = scenarios.SCENARIOS["smooth"][0](n, rng)
    risk = np.exp(control.mean() - control)[:, None]

    def survival(times: np.ndarray, arm: np.ndarray) -> np.ndarray:
        return TRUTHS[name](times, risk, (arm * effect)[:, None], arm[:, None])

    arm, level, follow_up = rng.integers(0, 2, n), rng.random((n, 1)), rng.uniform(0.6, 2, n)
    low, high = np.zeros((n, 1)), np.full((n, 1), 4.0)
    for _ in range(40):  # bisect for the time at which each patient's curve falls to their level
        middle = (low + high) / 2
        alive = survival(middle, arm) > level
        low, high = np.where(alive, middle, low), np.where(alive, high, middle)
    time = high[:, 0]
    outcome = {"time": np.minimum(time, follow_up), "event": time <= follow_up, "arm": arm}
    frame = pd.DataFrame(outcome | {f"x{j + 1}": column for j, column in enumerate(x.T)})

    def gain(horizon: float) -> np.ndarray:
        at = np.array([horizon])
        return (survival(at, np.ones(n)) - survival(at, np.zeros(n)))[:, 0]

    return frame, gain
