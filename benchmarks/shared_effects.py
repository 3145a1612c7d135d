"""Simulated trials in which covariates predict the outcome, but none modifies the treatment's effect."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from benchmarks import scenarios

# (times, each patient's log relative risk, arm) -> the chance of no event yet
Survival = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
DELAY = 0.4


def _delayed(time: np.ndarray, risk: np.ndarray, arm: np.ndarray) -> np.ndarray:
    early = np.minimum(time, DELAY)
    return np.exp(-0.6 * np.exp(risk) * (early + (time - early) * 0.5**arm))


def _cured(time: np.ndarray, risk: np.ndarray, arm: np.ndarray) -> np.ndarray:
    """One odds ratio of cure. Those who are not cured all relapse alike."""
    cured = special.expit(-0.3 - 1.4 * risk + 0.5 * arm)
    return cured + (1 - cured) / (1 + (time / 0.4) ** 2.4)


SURVIVAL: dict[str, Survival] = {
    "one hazard ratio": lambda time, risk, arm: np.exp(
        -np.exp(risk) * 0.7**arm * (0.3 * time**0.5 + 0.05 * time**3)
    ),
    "plateau": lambda time, risk, arm: np.exp(
        -np.exp(risk) * 0.65**arm * 0.9 * -np.expm1(-((2 * time) ** 2))
    ),
    "cured": _cured,
    "delayed": _delayed,
}
KINDS = ("one time ratio", *SURVIVAL)


def draw(kind: str, n: int, seed: int) -> pd.DataFrame:
    """Time, event, arm and the sixteen covariates of the `null` scenario."""
    if kind == "one time ratio":
        return scenarios.draw("null", n, seed)[0]
    rng = np.random.default_rng([seed, n, 200 + KINDS.index(kind)])
    x, control, _ = scenarios.SCENARIOS["null"][0](n, rng)
    arm, level, follow_up = rng.integers(0, 2, n), rng.random(n), rng.uniform(1, 3, n)
    grid = np.linspace(0, 3, 1501)[1:]
    time = np.r_[grid, np.inf][
        (SURVIVAL[kind](grid[:, None], control.mean() - control, arm) > level).sum(axis=0)
    ]
    outcome = {"time": np.minimum(time, follow_up), "event": time <= follow_up, "arm": arm}
    return pd.DataFrame(outcome | {f"x{j + 1}": column for j, column in enumerate(x.T)})
