"""Where the models fail, and whether the check against Kaplan-Meier then warns.

The survival gain is scored at the median observed time. Truths that are no accelerated failure time model
are scored early too, at the lower quartile. A fit misleads if under 80% of its intervals hold at either.
"""

import numpy as np
import pandas as pd

import engine
from benchmarks import hazards, replications, scenarios
from engine.analysis.goodness_of_fit import agreement

SIZED = [(name, n, 0) for name in ("smooth", "subgroup") for n in (200, 1000, 5000)]
CROWDED = [(name, 1000, 100) for name in ("smooth", "subgroup")]
MISSPECIFIED = [(name, n, 0) for name in ("bathtub", "cured", "delayed", "crossing") for n in (250, 1000)]
MISLEADING_COVERAGE = 0.8


def run(truth: str, n: int, irrelevant: int, model: str, seed: int) -> replications.Row:
    if truth in hazards.TRUTHS:
        frame, gain = hazards.draw(truth, n, seed)
        gains = {horizon: gain(horizon) for horizon in frame["time"].quantile([0.5, 0.25])}
    else:
        frame, known = scenarios.draw(truth, n, seed)
        gains = {known.horizon: known.survival_gain}
    noise = pd.DataFrame(np.random.default_rng(seed).normal(size=(n, irrelevant))).add_prefix("noise")
    trial = replications.as_trial(frame.join(noise))
    fit = engine.fit(trial, model=model, chains=1, warmup=500, draws=2000, seed=seed)
    median, *early = (scenarios.score(fit.survival_gain_draws(at), gain) for at, gain in gains.items())
    check = agreement(fit)
    warned = check is not None and check.missed
    misled = min(each["coverage"] for each in (median, *early)) < MISLEADING_COVERAGE
    return {
        "rmse": median["rmse"],
        "coverage": median["coverage"],
        "early coverage": early[0]["coverage"] if early else None,
        "warned": float(warned),
        "misled": float(misled),
        "misled unwarned": float(misled and not warned),
    }


def main() -> None:
    args = replications.parser(__doc__, trials=20).parse_args()
    cases = (
        {"truth": truth, "n": n, "irrelevant": irrelevant, "model": model, "seed": 300 + index}
        for index in range(args.trials)
        for truth, n, irrelevant in SIZED + CROWDED + MISSPECIFIED
        for model in ("paper", "focused")
    )
    results = replications.replicate(run, cases, args.log).drop(columns="seed")
    print(results.groupby(["truth", "n", "irrelevant", "model"], sort=False).mean().round(3).to_string())


if __name__ == "__main__":
    main()
