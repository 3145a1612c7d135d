"""Each patient's survival gain against the truth, in trials of 1,000: error, coverage, and who leads.

One "auto" fit scores the paper's model, the flexible one and the choice between them. Errors are relative to
grf's on the trials given by their curves (its mean over seeds 0 to 3), and to the focused model's on the
accelerated failure time scenarios.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import engine
from benchmarks import curves, replications, scenarios
from engine.analysis.diagnostics import convergence

PATIENTS = 1000


def _score(fit: engine.Fit, horizons: np.ndarray, truth: np.ndarray) -> replications.Row:
    gain = np.array([fit.survival_gain_draws(float(horizon)) for horizon in horizons])
    scores = curves.score(gain.mean(axis=1), *np.quantile(gain, [0.025, 0.975], axis=1), truth)
    return scores | {"converged": float(convergence(fit).converged)}


def run(scenario: str, seed: int, **length: int) -> replications.Row:
    if scenario in curves.SCENARIOS:
        frame, (horizons, _, truth) = curves.draw(scenario, PATIENTS, seed)
    else:
        frame, known = scenarios.draw(scenario, PATIENTS, seed)
        horizons, truth = np.array([known.horizon]), known.survival_gain[None]
    trial = replications.as_trial(frame)
    leader = engine.fit(trial, model="auto", **length)
    fits = {leader.settings.model: leader} | leader.alternatives
    if scenario not in curves.SCENARIOS:
        fits["focused"] = engine.fit(trial, model="focused", **length)
    scores = {model: _score(fit, horizons, truth) for model, fit in fits.items()}
    return {"leader": leader.settings.model, "scores": scores | {"auto": scores[leader.settings.model]}}


def main() -> None:
    parser = replications.parser(__doc__, trials=4)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="write each fit's scores to this CSV file")
    names = [*curves.SCENARIOS, *scenarios.SCENARIOS]
    parser.add_argument(
        "--scenarios", nargs="+", choices=names, default=[*curves.SCENARIOS, *scenarios.WITH_PEERS]
    )
    replications.add_run_length(parser)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.trials)
    cases = (
        {"scenario": name, "seed": seed} | replications.run_length(args)
        for seed in seeds
        for name in args.scenarios
    )
    results = replications.replicate(run, cases, args.log)
    rows = pd.DataFrame(
        {"scenario": trial.scenario, "seed": trial.seed, "model": model, "leader": trial.leader} | scores
        for trial in results.itertuples()
        for model, scores in trial.scores.items()
    )
    if args.out:
        rows.round(4).to_csv(args.out, index=False)
    tables = {
        name: rows.pivot_table(name, "model", "scenario")[args.scenarios]
        for name in ("rmse", "coverage", "converged")
    }
    for name, table in tables.items():
        print(f"\n{name}\n{table.round(3).to_string()}")
    peers = pd.read_csv(Path(__file__).with_name("curves_peers.csv"))
    yardsticks = {"grf": peers[peers["program"] == "grf"].groupby("scenario")["rmse"].mean()}
    yardsticks |= (
        {"the focused model": tables["rmse"].loc["focused"]} if "focused" in tables["rmse"].index else {}
    )
    for name, yardstick in yardsticks.items():
        ratios = (tables["rmse"] / yardstick).dropna(axis=1, how="all")
        print(f"\nrmse over that of {name}\n{ratios.assign(mean=ratios.mean(axis=1)).round(2).to_string()}")
    leads = results["leader"].eq("paper").groupby(results["scenario"]).mean()[args.scenarios]
    print(f"\nshare that the paper's model leads\n{leads.round(2).to_frame().T.to_string(index=False)}")


if __name__ == "__main__":
    main()
