from itertools import permutations

import numpy as np
import pytest

from engine.validation import ranking


def test_targeting_matches_its_definition():
    rng = np.random.default_rng(0)
    priority, gain = rng.normal(size=(2, 200))
    result = ranking.targeting(priority, gain, np.zeros(200, int))
    ordered = gain[np.argsort(-priority)]
    curve = np.array([ordered[:top].mean() - gain.mean() for top in range(1, 201)])
    assert np.array(result["curve"])[:, 0] == pytest.approx(curve[9::10], abs=1e-9)
    assert result["area"][0] == pytest.approx(curve.mean())


def test_area_of_a_uniform_gain_is_a_quarter():
    gain = np.random.default_rng(0).random(20_000)
    assert ranking.targeting(gain, gain, np.arange(20_000) % 5)["area"][0] == pytest.approx(0.25, abs=0.005)


def test_tied_priorities_count_as_every_order_equally():
    gain, fold = np.array([3.0, 1, -2, 5, 0]), np.zeros(5, int)
    areas = [
        ranking.targeting(np.array([9, *tie, -9]), gain, fold)["area"][0] for tie in permutations(range(3))
    ]
    assert ranking.targeting(np.array([9, 1, 1, 1, -9]), gain, fold)["area"][0] == pytest.approx(
        np.mean(areas)
    )


def test_offsets_between_folds_are_not_mistaken_for_a_ranking():
    gain, fold = np.random.default_rng(0).normal(size=500), np.arange(500) % 5
    mean_of_other_folds = np.array([gain[fold != index].mean() for index in fold])
    assert np.corrcoef(mean_of_other_folds, gain)[0, 1] < -0.03
    assert ranking.targeting(mean_of_other_folds, gain, fold)["area"] == [0, 0, 0]
    assert len(set(ranking.group_within_folds(mean_of_other_folds, fold, 4))) == 1


def test_interval_allows_for_folds_that_were_trained_on_each_other():
    """A regression cross-fitted to noise. An interval that took the folds as independent covers about 86%."""
    rng, fold = np.random.default_rng(0), np.arange(200) % 5
    areas = []
    for _ in range(400):
        x, gain = rng.normal(size=(200, 4)), rng.normal(size=200)
        slopes = np.array([x[fold != index].T @ gain[fold != index] for index in range(5)])
        areas.append(ranking.targeting((x * slopes[fold]).sum(axis=1), gain, fold)["area"])
    area, low, high = np.transpose(areas)
    assert abs(area.mean()) < 3 * area.std() / 20
    assert 0.93 <= np.mean((low <= 0) & (high >= 0)) <= 0.99


def test_groups_are_quarters_of_each_fold():
    fold = np.repeat([0, 1], 8)
    group = ranking.group_within_folds(np.r_[np.arange(8), 100 - np.arange(8)], fold, 4)
    assert group.tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 3, 3, 2, 2, 1, 1, 0, 0]


def test_concordance_matches_counting_pairs_and_the_jackknife():
    rng = np.random.default_rng(0)
    survival, event, fold = rng.integers(0, 9, 120), rng.random(120) < 0.7, np.arange(120) % 2
    time = survival + rng.integers(1, 12, 120)
    pairs = np.array(
        [
            (i, j, 1.0 if survival[i] < survival[j] else 0.5 * (survival[i] == survival[j]))
            for i, j in permutations(range(120), 2)
            if fold[i] == fold[j] and event[i] and (time[i], 0) < (time[j], 1 - event[j])
        ]
    )
    left_out = [pairs[(pairs[:, :2] != i).all(axis=1), 2].mean() for i in range(120)]
    estimate, low, high = ranking.concordance(survival, time, event, fold)
    assert estimate == pytest.approx(pairs[:, 2].mean())
    assert (high - low) / 2 == pytest.approx(1.96 * np.sqrt(119) * np.std(left_out), rel=0.05)
