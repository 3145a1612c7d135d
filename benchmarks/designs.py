"""How often a trial with no effect seems to have one, with unequal allocation or with clusters.

It counts 95% intervals that exclude no effect, and verdicts of possible or clear variation.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy import special

import engine
from benchmarks import replications
from benchmarks.replications import Row
from benchmarks.variation import as_trial
from engine.analysis.effects import overall_effect
from engine.analysis.intervals import Interval
from engine.analysis.measures import absolute_measure
from engine.analysis.observed.trial_result import survival_at, trial_result
from engine.analysis.variation import variation_of

DESIGNS = ("unequal allocation", "16 clusters", "40 clusters", "paired organs")
PATIENTS, HORIZON = 480, 1.0
CLUSTER_SPREAD = 0.5  # the standard deviation of clusters' log hazards, log odds or means
SHORT = {"chains": 1, "trees": 30, "warmup": 200, "draws": 600, "thin": 2, "workers": 1}


def draw(design: str, kind: str, seed: int) -> engine.Trial:
    """Two studies, randomised 1:1 and 3:1, whose risks and follow-up differ; or clusters of unequal sizes."""
    rng = np.random.default_rng([seed, DESIGNS.index(design)])
    end = rng.uniform(1, 2.5, PATIENTS)
    if design == "unequal allocation":
        unit = np.repeat([0, 1], PATIENTS // 2)
        arm = np.concatenate([rng.permutation(PATIENTS // 2) < share * PATIENTS / 2 for share in (0.5, 0.75)])
        shared, end = np.array([0.4, -0.6]), end * (1 + unit / 2)
    elif design == "paired organs":
        unit, arm = np.arange(PATIENTS) // 2, np.arange(PATIENTS) % 2 == 1
        shared = rng.normal(0, 2 * CLUSTER_SPREAD, PATIENTS // 2)
    else:
        count = int(design.split()[0])
        extra = rng.multinomial(PATIENTS - 4 * count, rng.dirichlet(np.full(count, 5)))
        unit = np.repeat(np.arange(count), 4 + extra)
        arm, shared = (rng.permutation(count) % 2 == 1)[unit], rng.normal(0, CLUSTER_SPREAD, count)
    x = pd.DataFrame({"arm": arm, "age": rng.normal(size=PATIENTS), "sex": rng.integers(2, size=PATIENTS)})
    x["marker"] = rng.normal(size=len(shared))[unit] + rng.normal(0, 0.5, PATIENTS)  # differs between units
    if "clusters" in design:
        x["urban"] = rng.permutation(len(shared))[unit] % 2  # the same for a whole cluster
    risk = shared[unit] + 0.4 * x.age.to_numpy() + 0.3 * x.sex.to_numpy() - 0.6
    if kind == "time":
        time = rng.exponential(np.exp(-risk))
        seen = {"time": np.minimum(time, end), "event": (time < end) * 1}
    else:
        seen = {"outcome": rng.binomial(1, special.expit(risk)) if kind == "binary" else rng.normal(risk)}
    role = "study" if design == "unequal allocation" else "cluster"
    return as_trial(pd.DataFrame({"unit": unit} | seen).join(x), **{role: "unit"})


def _excludes(interval: Interval | None, value: float) -> bool:
    return interval is not None and not interval.low <= value <= interval.high


def score(design: str, kind: str, seed: int, models: list[str]) -> Row:
    trial = draw(design, kind, seed)
    result, found = trial_result(trial), variation_of(trial)
    row = {
        "test": (result.p_value or 1) <= 0.05,
        "ratio": _excludes(result.hazard_ratio or result.odds_ratio, 1) if kind != "measured" else None,
        "observed gain": _excludes(survival_at(trial, HORIZON).gain, 0),
        "variation": found.found,
        "clear variation": found.verdict == "clear",
    }
    for model in models:
        fit = engine.fit(trial, model=model, seed=seed, **SHORT)
        row[f"{model} gain"] = _excludes(overall_effect(fit, absolute_measure(trial, HORIZON)).average, 0)
    return row


def main() -> None:
    flags = replications.parser(__doc__, trials=200)
    flags.add_argument("--designs", nargs="+", choices=DESIGNS, default=DESIGNS[:3])
    flags.add_argument("--kinds", nargs="+", choices=("time", "binary", "measured"), default=["time"])
    flags.add_argument("--models", nargs="*", default=["paper", "flexible"])
    args = flags.parse_args()
    cases = [
        {"design": design, "kind": kind, "seed": seed}
        for design in args.designs
        for kind in args.kinds
        for seed in range(args.trials)
    ]
    results = replications.replicate(partial(score, models=args.models), cases, args.log)
    shares = results.drop(columns="seed").set_index(["design", "kind"]).astype(float)
    print(f"Percentages of {args.trials} trials of {PATIENTS} patients")
    print((100 * shares.groupby(["design", "kind"], sort=False).mean()).round(1).to_string(na_rep=""))


if __name__ == "__main__":
    main()
