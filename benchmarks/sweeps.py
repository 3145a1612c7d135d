"""Milliseconds a sweep on one core with 200 trees: our whole sweep, and the peers' trees alone.

python -m benchmarks.sweeps [--patients 6249] [--turns 10] [--all]

Needs the `peers` extra. Each time is the difference in CPU time between a long run and a short one, so
compiling and setting up cancel. The programs take turns, and the quickest turn of each counts.
"""

import argparse
import os
import time
from collections.abc import Callable

import numpy as np
import pandas as pd

import engine
from benchmarks import replications, scenarios
from engine.hazard.periods import cut

TREES = 200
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


def _bartz_by_period(frame: pd.DataFrame, sweeps: int) -> None:
    """A row for each of the flexible model's periods that a patient enters, as in discrete-time BART."""
    time, event = frame["time"].to_numpy(), frame["event"].to_numpy(bool)
    last = cut(time, event).containing(time)
    patient = np.repeat(np.arange(len(frame)), last + 1)
    period = np.concatenate([np.arange(each + 1) for each in last])
    outcome = np.exp(event[patient] & (period == last[patient]), dtype=float)
    _bartz(frame.iloc[patient].assign(time=outcome, period=period), sweeps)


def _stochtree(frame: pd.DataFrame, sweeps: int) -> None:
    from stochtree import BARTModel

    x, y = (array.astype(float) for array in _regression(frame))
    options = {"general_params": {"num_threads": 1}, "mean_forest_params": {"num_trees": TREES}}
    BARTModel().sample(x, y, num_gfr=0, num_burnin=sweeps, num_mcmc=1, **options)


PROGRAMS: dict[str, tuple[Run, int]] = {  # and the sweeps of the short run
    "ours, the paper's model": (_ours("paper"), 500),
    "bartz": (_bartz, 50),
    "ours, flexible": (_ours("flexible"), 200),
    "bartz, on patient-period rows": (_bartz_by_period, 5),
}
OTHERS: dict[str, tuple[Run, int]] = {"ours, focused": (_ours("focused"), 500), "stochtree": (_stochtree, 15)}


def _seconds(run: Run, frame: pd.DataFrame, sweeps: int) -> float:
    began = time.process_time()
    run(frame, sweeps)
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patients", type=int, default=6249)
    parser.add_argument("--turns", type=int, default=10, help="more give steadier times on a shared machine")
    parser.add_argument("--all", action="store_true", help="add the focused model and stochtree")
    args = parser.parse_args()
    if hasattr(os, "sched_setaffinity"):  # before JAX starts its threads
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    programs = PROGRAMS | (OTHERS if args.all else {})
    frame = scenarios.draw("friedman", args.patients, 0)[0]
    turns = [
        [[_seconds(run, frame, short * times) for times in (1, 4)] for run, short in programs.values()]
        for _ in range(1 + args.turns)
    ]
    quickest = np.min(turns[1:], axis=0)  # the first turn compiles
    extra_sweeps = [3 * short for _, short in programs.values()]
    cost = pd.Series(1000 * (quickest[:, 1] - quickest[:, 0]) / extra_sweeps, list(programs))
    peers = [
        "bartz, on patient-period rows" if "flexible" in name or "rows" in name else "bartz"
        for name in programs
    ]
    print(pd.DataFrame({"ms": cost, "speed over bartz": cost[peers].to_numpy() / cost}).round(3).to_string())


if __name__ == "__main__":
    main()
