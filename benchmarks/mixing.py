"""Whether default fits converge, how long they take, and their effective draws a second."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import engine
from benchmarks import scenarios
from benchmarks.replications import as_trial
from dashboard.work.examples import EXAMPLES
from engine.analysis.diagnostics import convergence, mixing
from engine.analysis.intervals import evenly_spaced
from engine.analysis.measures import default_horizon


def trials(saved: list[Path]) -> Iterator[tuple[str, engine.Trial]]:
    for path in saved:
        yield path.stem, engine.load(path).trial if path.suffix == ".lens" else as_trial(pd.read_csv(path))
    if not saved:
        yield from ((example.file, example.trial()) for example in EXAMPLES)
        for name, censored in (("null", 0.45), ("crossover", 0.45), ("subgroup", 0.45), ("smooth", 0.9)):
            yield f"{name}, {censored:.0%} censored", as_trial(scenarios.draw(name, 1000, 2, censored)[0])


def effective_draws(fit: engine.Fit) -> tuple[float, float]:
    """Of the average effect, and of the median patient's."""
    effect = fit.curves().relative_effect(default_horizon(fit.trial))
    columns = np.c_[effect.mean(axis=1), effect[:, evenly_spaced(effect.shape[1], 200)]]
    bulk = mixing(fit.by_chain(columns))[1]
    return bulk[0], float(np.median(bulk[1:]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "saved", nargs="*", type=Path, help=".lens files, or CSV: time, event, arm, covariates"
    )
    parser.add_argument("--models", nargs="+", default=["paper", "flexible"])
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    engine.warm_up()
    print("| trial | model | seconds | converged | least ESS | average, ESS/s | median patient, ESS/s |")
    for name, trial in trials(args.saved):
        for model in args.models:
            began = time.perf_counter()
            fit = engine.fit(trial, model=model, seed=args.seed)
            seconds, check = time.perf_counter() - began, convergence(fit)
            least = min(min(row.bulk_ess, row.tail_ess) for row in check.diagnostics)
            rates = " | ".join(f"{size / seconds:.0f}" for size in effective_draws(fit))
            print(
                f"| {name} | {model} | {seconds:.1f} | {check.converged} | {least:.0f} | {rates} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
