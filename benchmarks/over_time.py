"""How often the sentence on benefit over time claims a change: when there is one, and when there is none."""

import numpy as np
import pandas as pd

import engine
from benchmarks import replications
from engine.analysis.benefit_over_time import trial_over_time

CHANGE = 0.5  # the time at which the hazard ratio changes, when about 40% of controls have had the event
HAZARD_RATIOS = {
    "no effect": (1.0, 1.0),
    "constant": (0.6, 0.6),
    "delayed": (1.0, 0.45),
    "fading": (0.45, 1.0),
    "reversing": (0.6, 1.6),
}


def score(truth: str, patients: int, seed: int) -> replications.Row:
    rng = np.random.default_rng(seed)
    arm, x = np.arange(patients) % 2, rng.normal(size=(patients, 5))
    early, late = (np.exp(0.6 * x[:, 0] + 0.3 * x[:, 1]) * ratio**arm for ratio in HAZARD_RATIOS[truth])
    hazard, end = rng.exponential(size=patients), rng.uniform(1, 2.5, patients)
    time = np.where(hazard < early * CHANGE, hazard / early, CHANGE + (hazard - early * CHANGE) / late)
    frame = pd.DataFrame({"time": np.minimum(time, end), "event": time <= end, "arm": arm})
    trial = replications.as_trial(frame.join(pd.DataFrame(x).add_prefix("x")))
    fit = engine.fit(trial, model="flexible", chains=1, warmup=300, draws=1000, seed=seed)
    return {"said": str(trial_over_time(fit).pattern.course)}


def main() -> None:
    flags = replications.parser(__doc__, trials=40)
    flags.add_argument("--patients", type=int, default=800)
    args = flags.parse_args()
    cases = (
        {"truth": truth, "patients": args.patients, "seed": seed}
        for truth in HAZARD_RATIOS
        for seed in range(args.trials)
    )
    rows = replications.replicate(score, cases, args.log)
    print(pd.crosstab(rows["truth"], rows["said"]).loc[list(HAZARD_RATIOS)].to_string())


if __name__ == "__main__":
    main()
