"""Milliseconds a sweep on one core with 200 trees: our whole sweep, and the peers' trees alone.

Needs the `peers` extra. Each time is the difference between a long run and a short one, so compiling and
setting up cancel. The programs take turns, and the quickest turn of each counts.
"""

import os
import time
from collections.abc import Callable

import numpy as np
import pandas as pd

import engine
from benchmarks import replications, scenarios

TREES, TURNS = 200, 3
Run = Callable[[pd.DataFrame, int], object]


def _regression(frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return frame.iloc[:, 2:].to_numpy(np.float32), np.log(frame["time"].to_numpy(np.float32))


def _ours(model: str) -> Run:
    return lambda frame, sweeps: engine.fit(
        replications.as_trial(frame), model=model, trees=TREES, chains=1, warmup=10, draws=sweeps, thin=sweeps
    )


def _bartz(frame: pd.DataFrame, sweeps: int) -> None:
    from bartz.BART import gbart

    options = {"ntree": TREES, "nskip": sweeps, "ndpost": 1, "printevery": None}
    gbart(*_regression(frame), **options).yhat_train.block_until_ready()


def _stochtree(frame: pd.DataFrame, sweeps: int) -> None:
    from stochtree import BARTModel

    x, y = (array.astype(float) for array in _regression(frame))
    options = {"general_params": {"num_threads": 1}, "mean_forest_params": {"num_trees": TREES}}
    BARTModel().sample(x, y, num_gfr=0, num_burnin=sweeps, num_mcmc=1, **options)


PROGRAMS: dict[str, tuple[Run, int]] = {  # and the sweeps of the short run
    "ours, the paper's model": (_ours("paper"), 1000),
    "ours, focused": (_ours("focused"), 1000),
    "bartz": (_bartz, 100),
    "stochtree": (_stochtree, 20),
}


def _seconds(run: Run, frame: pd.DataFrame, sweeps: int) -> float:
    began = time.perf_counter()
    run(frame, sweeps)
    return time.perf_counter() - began


def main() -> None:
    if hasattr(os, "sched_setaffinity"):  # before JAX starts its threads
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    table = {}
    for patients in (1000, 6249):
        frame = scenarios.draw("friedman", patients, 0)[0]
        turns = [
            [[_seconds(run, frame, short * times) for times in (1, 4)] for run, short in PROGRAMS.values()]
            for _ in range(1 + TURNS)
        ]
        quickest = np.min(turns[1:], axis=0)  # the first turn compiles
        extra_sweeps = [3 * short for _, short in PROGRAMS.values()]
        cost = pd.Series(1000 * (quickest[:, 1] - quickest[:, 0]) / extra_sweeps, list(PROGRAMS))
        table |= {f"ms, n = {patients}": cost, f"speed over bartz, n = {patients}": cost["bartz"] / cost}
    print(pd.DataFrame(table).round(3).to_string())


if __name__ == "__main__":
    main()
