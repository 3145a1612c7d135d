"""Clusters, pooled trials, pairs and crossovers are noticed unasked, and a simple trial is left alone."""

import numpy as np
import pandas as pd
import pytest

from engine import InputError
from engine.data import Roles
from engine.data.guessing.designs import frame_warning
from engine.data.guessing.doubts import Doubt
from engine.data.guessing.repeated_rows import tell_apart
from engine.data.tables.table import Table
from tests.data.layouts import follow
from tests.data.trials import read, read_whole


def trial(treated, seed=0, **columns):
    rng, size = np.random.default_rng(seed), len(treated)
    outcome = {"time": rng.exponential(500, size).round(1) + 1, "status": rng.integers(0, 2, size)}
    arm = np.where(treated, "Drug", "Placebo")
    return pd.DataFrame(columns | {"arm": arm, "age": rng.integers(30, 80, size)} | outcome)


@pytest.mark.parametrize(
    ("name", "clusters", "size"),
    [("clinic", 4, 30), ("Praxis", 16, 10), ("q", 8, 25), ("household", 100, 3), ("fam", 100, 2)],
)
@pytest.mark.parametrize("spelled", [int, "K{}".format])
def test_groups_that_each_lie_in_one_arm(name, clusters, size, spelled):
    group = np.repeat(np.arange(clusters), size)
    frame = trial(group % 2, **{name: list(map(spelled, group))}, rural=group % 4 < 2)
    found = follow(frame, "cluster-randomised")
    assert (found.cluster, len(set(found.clusters)), len(found)) == (name, clusters, len(frame))
    assert follow(frame, "cluster-randomised", 1).cluster in ("", None)


def test_a_cluster_declared_as_a_stratum_or_taken_for_the_id_is_still_noticed():
    group = np.repeat(np.arange(20), 10)
    assert follow(trial(group % 2, site=group), "cluster-randomised", strata=("site",)).cluster == "site"
    with pytest.raises(Doubt, match="clusters of a cluster-randomised trial"):
        read(trial(group % 2, id=group))


def test_ids_that_start_again_in_each_cluster():
    group = np.repeat(np.arange(10), 20)
    frame = trial(group % 2, id=np.tile(np.arange(20), 10), site=group)
    with pytest.raises(Doubt, match="start again at each site"):
        read(frame)
    assert len(read(frame, cluster="site")) == 200


def unequal(name, labels):
    treated = np.concatenate([np.arange(300) % 2 > 0, np.arange(300) % 4 > 0])
    return trial(treated, **{name: np.repeat(labels, 300)})


@pytest.mark.parametrize(
    ("name", "labels"), [("Study", "AB"), ("cohort", [1, 2]), ("q", "AB"), ("q", [0, 1])]
)
def test_groups_with_different_allocations(name, labels):
    frame = unequal(name, list(labels))
    remedies = [follow(frame, "allocation differs", number) for number in range(3)]
    assert {(found.study or "", found.strata) for found in remedies} == {(name, ()), ("", (name,)), ("", ())}


def test_what_follows_from_the_declared_study_is_not_asked_about():
    frame = unequal("study", ["A", "B"])
    assert read(frame.assign(region=np.repeat(["N", "S", "E", "W"], 150)), study="study").study == "study"


def test_an_arm_that_joined_later_is_noticed_among_several():
    arm = np.concatenate([np.resize(["Placebo", "A"], 200), np.resize(["Placebo", "A", "B"], 300)])
    frame = trial(arm == "A", period=np.repeat([1, 2], [200, 300])).assign(arm=arm)
    with pytest.raises(Doubt, match="'B' was given to 0 of 100 in '1'"):
        read_whole(frame, compare=("A", "B"))


def test_a_frame_is_warned_of():
    table = Table.from_frame(unequal("study", ["A", "B"]))
    assert "Say so with study='study' or strata=['study']." in frame_warning(table, Roles(arm="arm"))
    assert frame_warning(table, Roles(arm="arm", study="study")) == ""


def test_simple_randomisation_is_seldom_asked_about():
    asked = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        columns = {f"q{levels}": rng.integers(0, levels, 200) for levels in (2, 3, 4, 6, 10, 40, 100)}
        frame = trial(rng.random(200) < 2 / 3, seed, site=rng.integers(0, 25, 200), **columns)
        asked += bool(frame_warning(Table.from_frame(frame), Roles(arm="arm")))
    assert asked <= 2  # 0.4 are expected


def test_doses_side_effects_and_finer_arms_are_no_design():
    rows = np.arange(400)
    treated = rows % 2 > 0
    columns = {"mg": treated * (10 + rows % 3 * 10), "cell": rows % 4, "toxicity": treated & (rows % 3 > 0)}
    assert len(read(trial(treated, **columns))) == 400
    assert len(read(trial(treated, rash=rows % np.where(treated, 3, 20) == 0), covariates=("age",))) == 400


def test_a_study_that_was_not_randomised_is_warned_of_and_not_taken_for_strata():
    rng = np.random.default_rng(2)
    fit, frail = rng.integers(0, 2, 800), rng.normal(size=800)
    found = read(trial(rng.random(800) < 0.2 + 0.3 * fit + 0.3 * (frail < 0), fit=fit, frail=frail))
    assert "may not be randomised" in found.source["warnings"][0]


def two_rows_each(treated, **columns):
    return trial(treated, id=np.arange(100) // 2, **columns).assign(age=30 + np.arange(100) // 2)


@pytest.mark.parametrize(
    ("treated", "columns"),
    [(np.arange(100) % 2, {}), (np.arange(100) // 2 % 2, {"Eye": np.resize(["OD", "OS"], 100)})],
)
def test_paired_organs_are_clusters(treated, columns):
    found = follow(two_rows_each(treated, **columns), "paired design")
    assert found.clusters.tolist() == (np.arange(100) // 2).tolist()
    assert tell_apart(Table.from_frame(two_rows_each(treated, **columns)), "id") == []


@pytest.mark.parametrize("roles", [{}, {"cluster": "id"}])
@pytest.mark.parametrize("name", ["period", "APERIOD", "Treatment phase"])
def test_a_crossover_is_refused_by_name(name, roles):
    frame = two_rows_each((np.arange(100) + 1) // 2 % 2, **{name: np.resize([1, 2], 100)})
    with pytest.raises(InputError, match="crossover trial"):
        read(frame, **roles)
    assert len(read(frame, where=(f"{name}=1",))) == 50


@pytest.mark.parametrize("covariates", [None, ()])
@pytest.mark.parametrize("name", ["rash", "agent", "cell"])
def test_one_column_that_follows_from_the_arm_is_no_design(name, covariates):
    rng = np.random.default_rng(4)
    treated = rng.random(400) < 0.5
    columns = {
        "rash": np.where(rng.random(400) < 0.1 + 0.4 * treated, "mild", "none"),
        "agent": np.where(treated, rng.choice(list("abc"), 400), rng.choice(list("xyz"), 400)),
        "cell": 4 * treated + rng.integers(0, 4, 400),
    }
    assert len(read(trial(treated, **{name: columns[name]}), covariates=covariates)) == 400


def test_row_numbers_from_0_and_from_1_are_not_intervals():
    rows = np.arange(200)
    assert len(read(trial(rows >= 100).assign(index=rows, id=rows + 1))) == 200
