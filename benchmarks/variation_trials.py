"""Simulated trials for the verdict on variation: with one shared effect of some shape, or with a modifier."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from benchmarks import scenarios, shared_effects

Simulation = Callable[[int, int], pd.DataFrame]  # from the patients and a seed


def _baseline(n: int, seed: int, share: float = 0.5) -> tuple[np.random.Generator, pd.DataFrame, np.ndarray]:
    """The arm, sixteen covariates, one with blanks and one with rare levels; and each patient's outlook."""
    rng = np.random.default_rng([seed, n, 300])
    x, outlook, _ = scenarios.SCENARIOS["null"][0](n, rng)
    frame = pd.DataFrame(x, columns=[f"x{j + 1}" for j in range(16)])
    frame["x2"] = frame.x2.mask(rng.random(n) < 0.2)
    frame["x8"] = rng.choice(list("abcdef"), n, p=[0.5, 0.2, 0.15, 0.08, 0.05, 0.02])
    frame.insert(0, "arm", (rng.permutation(n) < share * n) * 1)
    return rng, frame, outlook - outlook.mean()


def _followed(frame: pd.DataFrame, time: np.ndarray, end: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"time": np.minimum(time, end), "event": (time <= end) * 1}).join(frame)


def _strong_prognosis(n: int, seed: int) -> pd.DataFrame:
    """One time ratio of 2 with log-normal times, under which the hazard ratio differs greatly with risk."""
    rng, frame, outlook = _baseline(n, seed)
    time = np.exp(2 * outlook + 0.7 * frame.arm.to_numpy() + 0.7 * rng.normal(size=n))
    return _followed(frame, time, rng.uniform(1, 2, n))


def _fading_prognosis(n: int, seed: int) -> pd.DataFrame:
    """One hazard ratio of a half, where the covariates' own hazards are far from proportional."""
    rng, frame, outlook = _baseline(n, seed)
    time = np.exp(2 * outlook + 0.7 * special.ndtri(1 - rng.random(n) ** (2.0 ** frame.arm.to_numpy())))
    return _followed(frame, time, rng.uniform(1, 2, n))


def _scattering(n: int, seed: int) -> pd.DataFrame:
    """One shift of mean log time, with twice the spread on treatment."""
    rng, frame, outlook = _baseline(n, seed)
    arm = frame.arm.to_numpy()
    return _followed(
        frame, np.exp(outlook + 0.3 * arm + 0.4 * (1 + arm) * rng.normal(size=n)), rng.uniform(1, 3, n)
    )


def _crossing(n: int, seed: int) -> pd.DataFrame:
    rng, frame, outlook = _baseline(n, seed)
    spent = rng.exponential(np.exp(1.5 * outlook))
    time = np.where(frame.arm, np.where(spent < 0.4, spent / 2, 0.2 + (spent - 0.4) / 0.4), spent)
    return _followed(frame, time, rng.uniform(0.5, 2, n))


def _few_events(n: int, seed: int) -> pd.DataFrame:
    """Four to one, with events in about an eighth."""
    rng, frame, outlook = _baseline(n, seed, 0.8)
    return _followed(frame, rng.exponential(np.exp(outlook + 0.4 * frame.arm)), rng.uniform(0.1, 0.2, n))


def _visits(n: int, seed: int) -> pd.DataFrame:
    """Events are seen at four visits."""
    rng, frame, outlook = _baseline(n, seed)
    time = np.ceil(4 * rng.exponential(np.exp(1.5 * outlook + 0.4 * frame.arm)))
    return _followed(frame, time, rng.integers(2, 5, n))


def _competing(n: int, seed: int) -> pd.DataFrame:
    """The competing event, coded 2, has a modifier. The event itself has none."""
    rng, frame, outlook = _baseline(n, seed)
    own, other = rng.exponential(np.exp([outlook + 0.4 * frame.arm, 0.7 + frame.arm * frame.x1 / 2]))
    seen = _followed(frame, np.minimum(own, other), rng.uniform(0.5, 2, n))
    return seen.assign(event=seen.event * (1 + (other < own)))


def _yes_or_no(intercept: float, share: float) -> Simulation:
    def draw(n: int, seed: int) -> pd.DataFrame:
        rng, frame, outlook = _baseline(n, seed, share)
        odds = intercept - 1.5 * outlook - 0.6 * frame.arm.to_numpy()
        return pd.DataFrame({"outcome": rng.binomial(1, special.expit(odds))}).join(frame)

    return draw


def _skewed(n: int, seed: int) -> pd.DataFrame:
    """Three to one, with skewed noise that is twice as wide in the smaller arm."""
    rng, frame, outlook = _baseline(n, seed, 0.75)
    noise = (2 - frame.arm) * (rng.lognormal(0, 0.8, n) - np.exp(0.32))
    return pd.DataFrame({"outcome": 2 * outlook + frame.arm + noise}).join(frame)


def _shared(kind: str) -> Simulation:
    return lambda n, seed: shared_effects.draw(kind, n, seed)


NULLS: dict[str, Simulation] = {kind: _shared(kind) for kind in shared_effects.KINDS} | {
    "one time ratio, strong prognosis": _strong_prognosis,
    "one hazard ratio, fading prognosis": _fading_prognosis,
    "one time ratio, wider on treatment": _scattering,
    "crossing": _crossing,
    "few events, 4 to 1": _few_events,
    "four visits": _visits,
    "competing events": _competing,
    "yes or no": _yes_or_no(0, 0.5),
    "rare yes, 2 to 1": _yes_or_no(-2.5, 2 / 3),
    "skewed measurement, 3 to 1": _skewed,
}

# Each with the covariate that should be named, and the change in log hazard ratio that goes with it.
SHAPES: dict[str, tuple[str, Callable[[pd.DataFrame], pd.Series]]] = {
    "trend": ("x5", lambda x: 0.35 * x.x5),
    "trend in a prognostic covariate": ("x1", lambda x: 0.35 * x.x1),
    "threshold": ("x5", lambda x: 1.0 * (x.x5 > 1)),
    "U shape": ("x5", lambda x: 0.3 * (x.x5**2).clip(upper=4)),
    "pair, either way": ("x5", lambda x: 0.45 * np.sign(x.x5) * (2 * x.x9 - 1)),
    "pair, both needed": ("x5", lambda x: 1.0 * (x.x5 > 0) * x.x9),
    "not recorded": ("x2", lambda x: 1.0 * x.x2.isna()),
    "one level": ("x8", lambda x: 1.0 * (x.x8 == "b")),
}


def with_modifier(shape: str, n: int, seed: int) -> pd.DataFrame:
    rng, frame, outlook = _baseline(n, seed)
    change = SHAPES[shape][1](frame)
    time = rng.exponential(np.exp(outlook + frame.arm * (0.3 + change - change.mean())))
    return _followed(frame, time, rng.uniform(0.5, 2, n))
