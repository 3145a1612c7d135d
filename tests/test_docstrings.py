"""Everything that `engine` exports has an example, and the example runs."""

import doctest

import pandas as pd
import pytest

import engine
from dashboard.work.examples import EXAMPLES

TRIALS = {"trial": EXAMPLES[0].trial(), "whole_trial": EXAMPLES[0].read()}


@pytest.mark.parametrize("name", sorted(set(engine.__all__) - {"__version__"}))
def test_its_example_runs(name):
    """An example may use the colon trial: `whole_trial`, or `trial` for two of its arms and one endpoint."""
    runner, known = doctest.DocTestRunner(), {"engine": engine, "pd": pd, "Trial": engine.Trial} | TRIALS
    for test in doctest.DocTestFinder().find(getattr(engine, name), name, globs=known):
        runner.run(test)
    assert runner.tries > 0 and runner.failures == 0
