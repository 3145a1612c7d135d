"""How often the check against Kaplan-Meier warns, when the model is right and when it cannot be.

python -m benchmarks.kaplan_meier_check [--trials N] [--patients N] [--model NAME]
"""

import argparse

import numpy as np
import pandas as pd

import engine
from benchmarks import scenarios
from engine.analysis.agreement import agreement
from engine.sampler.settings import MODELS, RUN_LENGTHS

# The treated arm's hazard ratio before and after the time by which 30% of typical controls have failed.
CHANGING_HAZARDS = {"constant hazard ratio": (0.7, 0.7), "delayed": (1.0, 0.4), "crossing": (1.6, 0.5)}
RIGHT_MODELS = ("null", "subgroup")


def changing_hazard_trial(before: float, after: float, patients: int, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    x, arm = rng.normal(size=(patients, 4)), rng.integers(0, 2, patients)
    early, late = (np.exp(0.5 * x[:, 0] - 0.3 * x[:, 1]) * ratio**arm for ratio in (before, after))
    change, hazard = -np.log(0.7), rng.exponential(size=patients)
    time = np.where(hazard < early * change, hazard / early, change + (hazard - early * change) / late)
    follow_up = rng.uniform(0.6, 2, patients)
    frame = pd.DataFrame(x, columns=["x1", "x2", "x3", "x4"])
    return frame.assign(time=np.minimum(time, follow_up), event=time <= follow_up, arm=arm)


def warns(frame: pd.DataFrame, model: str) -> bool:
    covariates = [name for name in frame if name.startswith("x")]
    trial = engine.Trial.from_frame(frame, time="time", event="event", arm="arm", covariates=covariates)
    check = agreement(engine.fit(trial, model=model, chains=1, **RUN_LENGTHS["quick"]._asdict()))
    return check is not None and check.missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=50)
    parser.add_argument("--patients", type=int, default=1000)
    parser.add_argument("--model", choices=MODELS, default="paper")
    args = parser.parse_args()
    for name in (*RIGHT_MODELS, *CHANGING_HAZARDS):
        frames = (
            scenarios.draw(name, args.patients, seed)[0]
            if name in RIGHT_MODELS
            else changing_hazard_trial(*CHANGING_HAZARDS[name], args.patients, seed)
            for seed in range(args.trials)
        )
        print(
            f"{name}: warned in {sum(warns(frame, args.model) for frame in frames)} of {args.trials}",
            flush=True,
        )


if __name__ == "__main__":
    main()
