"""How often the verdict on variation raises a false alarm, and how often it finds a modifier.

With `--truth FOLDER`, it also runs that folder's `planted.py` (a marker planted in real patients, with Cox's
tests as the yardstick) and `benchtm.py`, whose data may not be redistributed.
"""

import importlib
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import pandas as pd

import engine
from benchmarks import replications, variation_trials
from benchmarks.replications import Row
from engine.analysis.variation import variation_of

MARKER = "RSLEEP"
OUTCOMES = ("survival", "binary", "continuous")
PLANTED_PATIENTS = 1400


def as_trial(frame: pd.DataFrame, **design: Any) -> engine.Trial:
    """A simulated trial, whose covariates follow its arm. An event coded 2 competes."""
    roles: dict[str, Any] = {"arm": "arm", "covariates": list(frame)[list(frame).index("arm") + 1 :]} | design
    if "outcome" in frame:
        return engine.Trial.from_frame(frame, outcome="outcome", better="lower", **roles)
    competing = [2] if frame.event.max() == 2 else None
    return engine.Trial.from_frame(
        frame, time="time", event="event", event_value=1, competing_values=competing, **roles
    )


def _judged(frame: pd.DataFrame, modifier: str = "") -> Row:
    found = variation_of(as_trial(frame))
    shares = {"possible or clear": found.found, "clear": found.verdict == "clear"}
    return shares | ({"named": modifier in found.modifiers} if modifier else {})


def _shared(kind: str, patients: int, seed: int) -> Row:
    return _judged(variation_trials.NULLS[kind](patients, seed))


def _modified(shape: str, patients: int, seed: int) -> Row:
    return _judged(variation_trials.with_modifier(shape, patients, seed), variation_trials.SHAPES[shape][0])


def _benchtm(outcome: str, strength: int, seed: int) -> Row:
    benchtm = importlib.import_module("benchtm")
    return _judged(benchtm.draw(outcome, list(benchtm.SHAPES)[seed % 4], strength, seed)[0])


@cache
def _pool() -> Any:
    return importlib.import_module("planted").stroke_pool()


def _planted(kind: str, seed: int) -> Row:
    frame = _pool().draw(kind, PLANTED_PATIENTS, seed)[0]
    foreseen = variation_of(as_trial(frame, prespecified=[MARKER])).evidence[MARKER].verdict == "clear"
    by_cox = MARKER in importlib.import_module("planted").named_by_cox(frame)
    return _judged(frame, MARKER) | {"named by Cox": by_cox, "clear if prespecified": foreseen}


def main() -> None:
    flags = replications.parser(__doc__, trials=100)
    flags.add_argument("--patients", type=int, default=800)
    flags.add_argument("--first-seed", type=int, default=0, help="the test was tuned on seeds from 1000")
    flags.add_argument("--truth", type=Path, metavar="FOLDER")
    flags.add_argument("--only", default="", help="run the kinds whose names hold this text")
    args = flags.parse_args()
    kinds: dict[str, Callable[[int], Row]] = {}
    kinds |= {f"null: {kind}": partial(_shared, kind, args.patients) for kind in variation_trials.NULLS}
    kinds |= {f"found: {own}": partial(_modified, own, args.patients) for own in variation_trials.SHAPES}
    if args.truth:
        sys.path.append(str(args.truth))
        kinds |= {f"null: benchtm, {outcome}": partial(_benchtm, outcome, 0) for outcome in OUTCOMES}
        kinds |= {f"found: benchtm, {outcome}": partial(_benchtm, outcome, 2) for outcome in OUTCOMES}
        kinds["null: planted"] = partial(_planted, "null")
        kinds |= {f"found: planted, {kind}": partial(_planted, kind) for kind in ("responders", "harmed")}
    seeds = range(args.first_seed, args.first_seed + args.trials)
    cases = [{"kind": kind, "seed": seed} for kind in kinds if args.only in kind for seed in seeds]
    results = replications.replicate(lambda kind, seed: kinds[kind](seed), cases, args.log)
    shares = results.drop(columns="seed").set_index("kind").astype(float)
    table, nulls = shares.groupby("kind").mean(), shares[shares.index.str.startswith("null")]
    table.loc[f"all {len(nulls):,} nulls"] = nulls.iloc[:, :2].mean()
    print(f"Percentages of {args.trials} trials of each kind")
    print((100 * table).round(1).to_string(na_rep=""))


if __name__ == "__main__":
    main()
