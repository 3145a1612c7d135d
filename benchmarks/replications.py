"""Runs a simulation study so that it can be stopped, read and resumed."""

import argparse
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

import engine

Row = dict[str, Any]
_RUN_LENGTH = ("chains", "warmup", "draws")


def parser(description: str | None, trials: int) -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(description=description)
    flags.add_argument("--trials", type=int, default=trials, help="of each kind (default: %(default)s)")
    flags.add_argument("--log", type=Path, help="add each result to this file, and skip those already in it")
    return flags


def add_run_length(flags: argparse.ArgumentParser) -> None:
    for name in _RUN_LENGTH:
        flags.add_argument(f"--{name}", type=int, help="default: that of a default fit")


def run_length(args: argparse.Namespace) -> Row:
    return {name: getattr(args, name) for name in _RUN_LENGTH if getattr(args, name) is not None}


def replicate(run: Callable[..., Row], cases: Iterable[Row], log: Path | None) -> pd.DataFrame:
    """A row for each case: its keys, and what `run(**case)` returns."""
    logged = map(json.loads, log.read_text().splitlines()) if log and log.exists() else ()
    done = {json.dumps(case): result for case, result in logged}
    rows = []
    for case in cases:
        result = done.get(json.dumps(case))
        if result is None:
            result = run(**case)
            if log:
                with log.open("a") as file:
                    print(json.dumps([case, result]), file=file)
        rows.append(case | result)
    return pd.DataFrame(rows)


def as_trial(frame: pd.DataFrame) -> engine.Trial:
    """A simulated trial, whose columns are time, event, arm and then the covariates."""
    return engine.Trial.from_frame(frame, time="time", event="event", arm="arm", covariates=list(frame)[3:])
