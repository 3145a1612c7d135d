"""Whom to treat, judged on patients whom the prediction has not seen."""

import numpy as np
import pytest

from engine.validation import held_out
from engine.validation.net_benefit import beats_one_treatment, decision_curve, rule_at
from tests.trials import crossing, risk_and_marker


def test_net_benefit_worked_by_hand():
    predicted, gain = np.array([0.0, 0.02, 0.08, 0.2]), np.array([-0.1, 0.0, 0.1, 0.3])
    curve = decision_curve(predicted, gain, inflation=1)
    rule = rule_at(curve, 0.05)
    assert (rule["threshold"], rule["share_treated"]) == (0.05, 0.5)
    assert (rule["against_none"][0], rule["against_all"][0]) == pytest.approx((0.3 / 4, 0.2 / 4))
    assert (curve[0]["threshold"], curve[-1]["share_treated"]) == (0, 0)


def judged(trial, gain):
    fold = np.arange(len(trial)) // 2 % 5
    predicted = held_out.CrossFit(fold, 0.5 - gain / 2, 0.5 + gain / 2)
    return held_out.assess(trial, predicted, 1.2, 0)["decision_curve"][0]


def test_a_rule_wins_where_the_effect_reverses_and_a_useless_one_does_not():
    trial = crossing(1000)
    assert beats_one_treatment(judged(trial, 0.2 * risk_and_marker(trial)[1]))
    useless = (crossing(300, slope=0, seed=seed) for seed in range(12))
    assert not any(beats_one_treatment(judged(each, 0.2 * risk_and_marker(each)[1])) for each in useless)
