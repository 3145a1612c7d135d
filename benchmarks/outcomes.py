"""Outcomes that are yes or no, or measured: known truths, real trials, and GUSTO-I.

    python -m benchmarks.outcomes truth FOLDER    # which holds benchtm.py and its tables
    python -m benchmarks.outcomes real FOLDER     # which holds outcomes.py and its trials
    python -m benchmarks.outcomes gusto FOLDER    # the same

Those data may not be redistributed, so each folder brings the script that draws or scores them.
"""

import gzip
import runpy
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil

import engine
from benchmarks.replications import Row, add_run_length, parser, replicate, run_length
from engine.analysis.diagnostics import convergence
from engine.analysis.intervals import summarise
from engine.analysis.risk_groups import gain_by_risk
from engine.analysis.variation import variation
from engine.data import Roles, Upload, read_any_trial

KINDS = ("binary", "continuous")


def _fit(frame: pd.DataFrame, settings: Row) -> engine.Fit:
    """The columns are outcome, arm and then the covariates."""
    covariates = [name for name in frame.columns[2:] if frame[name].notna().any()]
    trial = engine.Trial.from_frame(
        frame, outcome="outcome", better="higher", arm="arm", covariates=covariates
    )
    return engine.fit(trial, **settings)


def known_truth(folder: Path, kinds: list[str], seeds: range, settings: Row, log: Path | None) -> None:
    """grf was run on a few seeds. On others, its mean error in each setting stands in."""
    benchtm = runpy.run_path(str(folder / "benchtm.py"))

    def run(outcome: str, shape: str, strength: int, seed: int) -> Row:
        frame, truth = benchtm["draw"](outcome, shape, strength, seed)
        fit = _fit(frame, settings)
        score = benchtm["score"](*summarise(fit.predictions().difference()), truth)
        return score | {"converged": convergence(fit).converged}

    keys = ["outcome", "shape", "strength", "seed"]
    cases = product(seeds, kinds, benchtm["SHAPES"], range(3))
    ours = replicate(run, (dict(zip(keys, (*rest, seed), strict=True)) for seed, *rest in cases), log)
    grf = pd.read_csv(folder / "benchtm_peers.csv").query("program == 'grf'")
    grf = grf[grf.seed.isin(seeds)] if set(seeds) <= set(grf.seed) else grf
    table = ours.groupby(keys[:3])[["rmse", "coverage", "width", "converged"]].mean()
    table.insert(1, "over_grf", table.rmse / grf.groupby(keys[:3]).rmse.mean())
    for grouping in (keys[:3], ["outcome", "strength"], ["outcome"]):
        print(table.groupby(grouping).mean().round(3).to_string(), end="\n\n")


def real_trials(folder: Path, kinds: list[str], settings: Row, log: Path | None) -> None:
    outcomes = runpy.run_path(str(folder / "outcomes.py"))
    index = outcomes["index"]().query("kind in @kinds")

    def model(frame: pd.DataFrame) -> Callable[[pd.DataFrame], np.ndarray]:
        fit = _fit(frame, settings)
        means = [
            lambda new, arm=arm: fit.outcome_draws(arm, new).mean(axis=0) for arm in ("control", "treated")
        ]
        return lambda patients: np.where(patients.arm, means[1](patients), means[0](patients))

    def run(name: str) -> Row:
        return {"explained": outcomes["explained"](outcomes["pair"](name), model)}

    table = replicate(run, ({"name": name} for name in index.index), log).set_index("name")
    table = table.join(index[["explained_ridge", "explained_forest"]])
    print(pd.concat([table, table.mean().to_frame("mean").T]).round(2).to_string())


def gusto(folder: Path, settings: Row) -> None:
    path = folder / "outcomes" / "gusto.csv.gz"
    roles = Roles(
        outcome="outcome",
        better=("lower",),
        arm="arm",
        control=("SK",),
        compare=("tPA", "SK+tPA"),
        covariates=tuple(pd.read_csv(path, nrows=1).columns[2:]),
    )
    trial = read_any_trial(Upload("gusto.csv", gzip.decompress(path.read_bytes())), roles)
    engine.warm_up(["flexible"])
    clock, processor = time.perf_counter(), time.process_time()
    whole: Any = engine.fit(trial, **settings | {"workers": None})
    checks = [convergence(fit) for fit in whole.against_control()]
    seconds, worked = time.perf_counter() - clock, time.process_time() - processor
    print(f"{whole}\n{seconds:.0f} s, {worked:.0f} s of processor time, {_peak_bytes() / 1e9:.2f} GB at most")
    for fit, check in zip(whole.against_control(), checks, strict=True):
        print(f"\n{fit}\nConverged: {check.converged}. Variation: {variation(fit).verdict}")
        print(pd.DataFrame(check.diagnostics).round(3).to_string(index=False))
        (by_risk,) = gain_by_risk(fit, 1.0, None, None).values()
        for label, group in by_risk.groups.items():
            gain, odds = np.round(group.gain, 4), np.round(group.relative, 2)
            print(f"{label:18} risk {group.risk.mean:.3f}  difference {gain}  odds ratio {odds}")


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    flags = parser(__doc__, trials=4)
    flags.add_argument("study", choices=["truth", "real", "gusto"])
    flags.add_argument("folder", type=Path)
    flags.add_argument("--kinds", nargs="+", choices=KINDS, default=list(KINDS))
    flags.add_argument("--first-seed", type=int, default=0)
    flags.add_argument("--model", default="auto")
    add_run_length(flags)
    args = flags.parse_args()
    settings = {"model": args.model, "workers": 1} | run_length(args)
    seeds = range(args.first_seed, args.first_seed + args.trials)
    {
        "truth": partial(known_truth, args.folder, args.kinds, seeds, settings, args.log),
        "real": partial(real_trials, args.folder, args.kinds, settings, args.log),
        "gusto": partial(gusto, args.folder, settings),
    }[args.study]()


if __name__ == "__main__":
    main()
