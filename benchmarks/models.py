"""Our three time-ratio models on the scenarios, beside the peers' figures. Seeds 0 to 3 are theirs."""

import time
from pathlib import Path

import pandas as pd

import engine
from benchmarks import replications, scenarios
from engine.analysis.diagnostics import convergence
from engine.sampler.settings import AFT_MODELS

MEASURES = ["rmse", "coverage", "interval_score", "gain_rmse", "gain_coverage", "strong_evidence"]


def score(fit: engine.Fit, truth: scenarios.Truth) -> replications.Row:
    gain = scenarios.score(fit.survival_gain_draws(truth.horizon), truth.survival_gain)
    effect = scenarios.score(fit.effect_draws(), truth.effect)
    return effect | {"gain_rmse": gain["rmse"], "gain_coverage": gain["coverage"]}


def run(program: str, scenario: str, seed: int) -> replications.Row:
    frame, truth = scenarios.draw(scenario, 1000, seed)
    began = time.process_time()
    fit = engine.fit(replications.as_trial(frame), model=program, workers=1)
    cost = {"cpu_seconds": time.process_time() - began, "converged": float(convergence(fit).converged)}
    return score(fit, truth) | cost


def main() -> None:
    parser = replications.parser(__doc__, trials=4)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--models", nargs="+", choices=AFT_MODELS, default=AFT_MODELS)
    parser.add_argument("--scenarios", nargs="+", choices=scenarios.SCENARIOS, default=scenarios.WITH_PEERS)
    args = parser.parse_args()
    engine.warm_up()
    cases = (
        {"program": model, "scenario": name, "seed": args.first_seed + index}
        for index in range(args.trials)
        for name in args.scenarios
        for model in args.models
    )
    ours = replications.replicate(run, cases, args.log)
    peers = pd.read_csv(Path(__file__).with_name("peers.csv"), keep_default_na=False, na_values=[""])
    same_trials = peers["scenario"].isin(args.scenarios) & (set(ours["seed"]) == set(peers["seed"]))
    results = pd.concat([peers[same_trials], ours])
    for measure in (*MEASURES, "converged", "cpu_seconds"):
        table = results.pivot_table(measure, "program", "scenario")[args.scenarios]
        print(f"\n{measure}\n{table.round(4).to_string()}")
        peer = {"rmse": "AFTrees", "interval_score": "AFTrees", "gain_rmse": "grf"}.get(measure)
        if peer in table.index:
            ratios = (table / table.loc[peer]).loc[list(args.models)]
            print(f"over {peer}\n{ratios.assign(mean=ratios.mean(axis=1)).round(2).to_string()}")


if __name__ == "__main__":
    main()
