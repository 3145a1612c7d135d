"""One small trial in the layouts that databases and spreadsheets export, and a user who follows advice."""

import re
import shlex
from argparse import ArgumentParser

import numpy as np
import pandas as pd

from dashboard.cli import roles as flags
from engine.data import Roles
from engine.data.guessing.doubts import Doubt
from tests.data.trials import patients, read

RNG = np.random.default_rng(5)
BASE = patients(120).drop(columns=["urea", "city"]).assign(time=RNG.exponential(500, 120).round() + 2)
DIED, DRUG, ROWS = BASE.status == 1, BASE.arm == "Drug", np.arange(len(BASE))
ENTRY = pd.Series(pd.Timestamp("2012-01-13") + pd.to_timedelta(7 * ROWS, "D"))
EXIT = ENTRY + pd.to_timedelta(BASE.time, "D")
UNTIMED = BASE.drop(columns="time")


def intervals(cuts=(90, 365, 730)):
    """A weight is measured in each interval, and equals the age in the first."""
    rows = [
        row._asdict() | {"a": start, "b": min(stop, row.time), "weight": row.age + start}
        for row in BASE.itertuples(index=False)
        for start, stop in zip((0, *cuts), (*cuts, np.inf), strict=True)
        if start < row.time
    ]
    frame = pd.DataFrame(rows)
    return frame.assign(status=frame.status * (frame.b == frame.time)).drop(columns="time")


def visits(*forms):
    """Each form is its name and the columns that are filled in on it."""
    parts = [pd.DataFrame({"id": BASE.id, "visit": name} | columns) for name, columns in forms]
    return pd.concat(parts).sort_values("id", kind="stable")


def remedy(question, number=0):
    """The roles in one of a message's hints, as the command line would take them."""
    parser = ArgumentParser()
    flags.add_arguments(parser)
    given = vars(
        parser.parse_args(["file", *shlex.split(re.findall(r" \((--.*?)\)\.", str(question))[number])])
    )
    stated = {
        role: value for role, value in given.items() if value not in (None, False) and hasattr(Roles, role)
    }
    return {role: tuple(value) if isinstance(value, list) else value for role, value in stated.items()}


def follow(content, cause, number=0, **roles):
    """Reads a file that must be refused for this cause, and then does what the message says."""
    try:
        read(content, **roles)
    except Doubt as question:
        assert cause in str(question)
        return read(content, **roles | remedy(question, number))
    raise AssertionError("The file was read without a question")


def assert_patients(trial, frame=BASE, covariates=("age",)):
    """Compares every patient's arm, time, event and age, in any order."""
    assert [covariate.name for covariate in trial.covariates] == list(covariates)
    ages = (trial.column("age")[1], frame.age) if "age" in covariates else (trial.arm, frame.arm == "Drug")
    found = zip(trial.arm, trial.time.round(6), trial.event, ages[0], strict=True)
    assert sorted(found) == sorted(
        zip(frame.arm == "Drug", frame.time, frame.status == 1, ages[1], strict=True)
    )
