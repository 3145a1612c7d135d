"""The models on real trials: the arms' gap against Kaplan-Meier's, and unseen patients against Cox.

FOLDER holds data that may not be redistributed: `published_curves.csv.gz` (trial, time, event, arm),
`trials/NAME.csv` (time, event, arm, covariates), and `trials.csv` (name, and a ridge Cox model's score_cox).
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

import engine
from benchmarks import real_scores, replications

MODELS = ("paper", "flexible", "auto")
STROKE_TRIAL_THINNING = 9  # as for Cox's score


def _models(length: replications.Row) -> dict[str, real_scores.Model]:
    """The three share one "auto" fit of each frame."""
    fits: dict[str, engine.Fit] = {}

    def model(name: str, frame: pd.DataFrame) -> Callable:
        key = frame.to_csv()
        if key not in fits:
            fits[key] = engine.fit(replications.as_trial(frame), model="auto", **length)
        fit = fits[key].alternatives.get(name, fits[key])
        return lambda patients, time, arm: fit.survival_draws(
            time, ("control", "treated")[arm], patients
        ).mean(axis=0)

    return {name: partial(model, name) for name in MODELS}


def published(curves: pd.DataFrame, trial: str, **length: int) -> replications.Row:
    frame = curves[curves["trial"] == trial].drop(columns="trial").reset_index(drop=True)
    return {name: real_scores.gains(frame, model).to_dict("list") for name, model in _models(length).items()}


def held_out(folder: Path, name: str, **length: int) -> replications.Row:
    frame = pd.read_csv(next((folder / "trials").glob(f"{name}.csv*")))
    frame = frame.iloc[:: STROKE_TRIAL_THINNING if name == "ist" else 1].reset_index(drop=True)
    return {name: real_scores.held_out_score(frame, model) for name, model in _models(length).items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--log", type=Path, help="add each result to this file, and skip those already in it")
    parser.add_argument("--out", type=Path, help="write the scores over Cox's to this CSV file")
    replications.add_run_length(parser)
    args = parser.parse_args()
    length = replications.run_length(args)
    warnings.simplefilter("ignore", UserWarning)  # some held-out patients are bound to be unusual

    cox = pd.read_csv(args.folder / "trials.csv").set_index("name")["score_cox"]
    cases = ({"name": name} | length for name in cox.index)
    scores = replications.replicate(partial(held_out, args.folder), cases, args.log).set_index("name")
    over_cox = scores[list(MODELS)].sub(cox, axis=0)
    if args.out:
        over_cox.round(2).to_csv(args.out)
    summary = pd.DataFrame({"mean": over_cox.mean(), "beat Cox": (over_cox > 0).sum()}).T
    print(f"held-out score over Cox's\n{pd.concat([over_cox, summary]).round(2).to_string()}\n", flush=True)

    curves = pd.read_csv(args.folder / "published_curves.csv.gz")
    cases = ({"trial": name} | length for name in curves["trial"].unique())
    gains = replications.replicate(partial(published, curves), cases, args.log)
    for model in MODELS:
        print(model, real_scores.agreement([pd.DataFrame(table) for table in gains[model]]))


if __name__ == "__main__":
    main()
