"""Whether real subgroups survive shrinkage: a marker planted in real patients, and the benchtm trials.

FOLDER holds `planted.py` and `benchtm.py` with their data, which may not be redistributed.
"""

import runpy
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from benchmarks.replications import Row, add_run_length, as_trial, parser, replicate, run_length
from engine.analysis.intervals import summarise

PLANTED_PATIENTS, MARKER = 1400, "RSLEEP"  # about 300 deaths


def planted(folder: Path, seeds: range, settings: Row, log: Path | None) -> None:
    pool = runpy.run_path(str(folder / "planted.py"))["stroke_pool"]()

    def run(prespecified: bool, kind: str, seed: int) -> Row:
        frame, marked, truth = pool.draw(kind, PLANTED_PATIENTS, seed)
        trial = replace(as_trial(frame), prespecified={MARKER: ""} if prespecified else {})
        fit = engine.fit(trial, **settings)
        gain, true_gain = fit.survival_gain_draws(pool.horizon)[:, marked].mean(axis=1), truth[marked].mean()
        low, high = np.quantile(gain, [0.025, 0.975])
        return {
            "share shown": float(gain.mean() / true_gain),
            "covered": float(low <= true_gain <= high),
            "wrong sign": float(gain.mean() * true_gain < 0),
            "paper leads": float(fit.settings.model == "paper"),
        }

    keys = ["prespecified", "kind", "seed"]
    cases = product([False, True], ["responders", "harmed"], seeds)
    table = replicate(run, (dict(zip(keys, case, strict=True)) for case in cases), log)
    for grouping in (keys[:2], keys[:1]):
        print(table.groupby(grouping)[list(table)[3:]].mean().round(2).to_string(), end="\n\n")


def benchtm(folder: Path, seeds: range, settings: Row, log: Path | None) -> None:
    """The peers were run on a few seeds. On others, their mean error in each setting stands in."""
    source = runpy.run_path(str(folder / "benchtm.py"))

    def run(shape: str, strength: int, seed: int) -> Row:
        frame, truth = source["draw"]("survival", shape, strength, seed)
        fit = engine.fit(as_trial(frame), **settings)
        return source["score"](*summarise(fit.survival_gain_draws(source["HORIZON"])), truth)

    keys = ["shape", "strength", "seed"]
    cases = product(source["SHAPES"], range(3), seeds)
    ours = replicate(run, (dict(zip(keys, case, strict=True)) for case in cases), log)
    peers = pd.read_csv(folder / "benchtm_peers.csv").query("outcome == 'survival'")
    scores = pd.concat([peers, ours.assign(program=settings["model"])])
    table = scores.groupby(["program", *keys[:2]])[["rmse", "coverage", "width"]].mean()
    table.insert(1, "over_grf", table.rmse / table.rmse["grf"].reindex(table.index.droplevel(0)).to_numpy())
    for grouping in (["program", "strength"], ["program"]):
        print(table.groupby(grouping).mean().round(3).to_string(), end="\n\n")


def main() -> None:
    studies, flags = {"planted": planted, "benchtm": benchtm}, parser(__doc__, trials=8)
    flags.add_argument("study", choices=studies)
    flags.add_argument("folder", type=Path, metavar="FOLDER")
    flags.add_argument("--first-seed", type=int, default=100)
    flags.add_argument("--model", default="auto")
    add_run_length(flags)
    args = flags.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.trials)
    studies[args.study](args.folder, seeds, {"model": args.model, "workers": 1} | run_length(args), args.log)


if __name__ == "__main__":
    main()
