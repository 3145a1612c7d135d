"""Kaplan-Meier, groups, horizons and the memo."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import engine
from dashboard.charts.survival import survival_chart
from engine.analysis.groups import split
from engine.analysis.kaplan_meier import kaplan_meier
from engine.analysis.measures import Measure, Scale, default_horizon, follow_up_limit
from engine.caching import MEMOS_KEPT, memo
from tests.trials import read, simulate


@pytest.fixture(scope="module")
def trial():
    return read(simulate(lambda frame: 0.5))


def test_kaplan_meier_matches_scipy_with_tied_times(trial):
    time = np.ceil(trial.time / 30)
    ours = kaplan_meier(time, trial.event)
    theirs = stats.ecdf(stats.CensoredData.right_censored(time, ~trial.event)).sf
    points = np.arange(3, 25, 0.5)
    band = theirs.confidence_interval(method="log-log")
    assert_allclose(
        ours.interval(points), [each.evaluate(points) for each in (theirs, band.low, band.high)], rtol=1e-6
    )
    assert ours.at_risk(12) == np.sum(time >= 12)
    assert ours.median == theirs.quantiles[theirs.probabilities <= 0.5][0]


def test_kaplan_meier_matches_r_on_the_colon_trial(reference_file):
    frame = pd.read_csv(reference_file("trials/colon.csv")).query("etype == 2 and rx != 'Lev'")
    colon = engine.Trial.from_frame(
        frame, time="time", event="status", arm="rx", control="Obs", treated="Lev+5FU", time_unit="days"
    )
    assert default_horizon(colon) == 1826
    curves = (kaplan_meier(colon.time[arm], colon.event[arm]) for arm in (~colon.arm, colon.arm))
    assert_allclose([curve.at(1826) for curve in curves], [0.5256685, 0.6340147], atol=1e-7)


def test_kaplan_meier_with_no_events_and_with_no_survivors():
    assert kaplan_meier(np.array([1.0, 2.0]), np.zeros(2, bool)).median is None
    assert_allclose(
        kaplan_meier(np.array([1.0, 2.0]), np.ones(2, bool)).interval(np.array([0.5, 2])), [[1, 0]] * 3
    )


def test_the_chart_gives_the_numbers_at_risk(trial):
    cells = [note for note in survival_chart(trial, 400.0).layout.annotations if note.x == 400]
    assert [int(cell.text) for cell in cells] == [
        np.sum(trial.time[arm] >= 400) for arm in (~trial.arm, trial.arm)
    ]


@pytest.mark.parametrize(
    ("unit", "longest", "horizon"),
    [("days", 2600, 1826), ("months", 40, 24), ("", 0.05, 0.03), ("days", 5, 3)],
)
def test_the_default_horizon_is_round_and_inside_follow_up(trial, unit, longest, horizon):
    even = replace(trial, time=np.linspace(longest / 400, longest, 400), time_unit=unit)
    assert default_horizon(even) == horizon
    assert min(np.sum(even.time[arm] >= follow_up_limit(even)) for arm in (even.arm, ~even.arm)) == 10


@pytest.mark.parametrize("horizon", [0, -1, np.nan, np.inf])
def test_an_impossible_horizon_is_refused(horizon):
    with pytest.raises(engine.InputError, match="horizon must be a time above zero"):
        Measure(Scale.SURVIVAL_GAIN, horizon)


@pytest.mark.parametrize(
    ("values", "sizes"),
    [
        ([*range(1, 10), np.nan], {"up to 3": 3, "over 3, up to 6": 3, "over 6": 3, "(not recorded)": 1}),
        ([0] * 30 + [1, 2, 3, 4, 5, 6], {"up to 0": 30, "over 0": 6}),
        ([1, 2, 3, 4, 5, 6] + [7] * 30, {"up to 6": 6, "over 6": 30}),
        ([0.5, 2.5, 0.5, 7], {"0.5": 2, "2.5": 1, "7": 1}),
    ],
)
def test_a_number_is_split_into_groups_whose_labels_are_true(trial, values, sizes):
    few = replace(trial.select(["age"]).take(np.arange(len(values))), x=np.array(values, float)[:, None])
    groups = split(few, "age")
    assert {label: mask.sum() for label, mask in groups.items()} == sizes
    assert np.all(sum(groups.values()) == 1)


def test_the_memo_is_bounded_and_lets_its_fit_go():
    class Owner:
        pass

    calls, owner = [], Owner()
    remembered = memo(lambda _, key: calls.append(key))
    for key in (0, 0, *range(1, MEMOS_KEPT + 1), 0):
        remembered(owner, key)
    assert calls == [*range(MEMOS_KEPT + 1), 0]
    alive = weakref.ref(owner)
    del owner
    gc.collect()
    assert alive() is None
