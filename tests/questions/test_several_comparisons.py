"""Claims that hold for one comparison must be weaker among many."""

from functools import cache

import numpy as np
import pytest

import engine
from dashboard.questions.refitting.null_calibration import null_headline
from dashboard.questions.results.average import answer
from dashboard.questions.whole_trial import options as wording
from engine.analysis.whole_trial.options import options, probability_best
from engine.validation.records import NULL_CALIBRATION
from tests.trials import small_fit
from tests.whole_trials import HORIZON, whole_fit


@cache
def favouring(draws_in_100):
    """A fit in which so many draws favour treatment for every patient, and the rest the control."""
    fit = engine.fit(small_fit().trial, model="focused", trees=5, chains=1, warmup=20, draws=100)
    effect = fit.draws.effect
    constant = np.where(np.arange(100) < draws_in_100, 0.5, -0.5)
    plain = effect._replace(
        constant=constant,
        slopes=0 * effect.slopes,
        terms=effect.terms._replace(amount=0 * effect.terms.amount),
    )
    return fit.trial, fit.settings, fit.draws._replace(effect=plain)


@pytest.mark.parametrize(
    ("comparisons", "claim"),
    [
        (1, "patients do better"),
        (2, "patients do better"),
        (4, "probably do better"),
        (6, "no clear difference"),
    ],
)
def test_a_doubt_of_one_in_100_is_multiplied_by_the_number_of_comparisons(comparisons, claim):
    fit = engine.Fit(*favouring(99))
    fit.comparisons = comparisons
    assert claim in answer(fit, 200.0)


@pytest.mark.parametrize(("comparisons", "claim"), [(2, "by more than chance"), (4, "chance could explain")])
def test_so_is_null_calibration_s_p_value(comparisons, claim):
    fit = engine.Fit(*favouring(99), {NULL_CALIBRATION: {"p_value": 0.02}})
    fit.comparisons = comparisons
    assert claim in null_headline(fit)


def test_arms_that_tie_share_the_draw():
    gains = np.array([[0, 0, 0, 0], [0, 0.2, 0.1, -0.1], [0, 0.2, 0.3, -0.2]])
    assert probability_best(gains) == pytest.approx(
        [(1 / 3 + 1) / 4, (1 / 3 + 1 / 2) / 4, (1 / 3 + 3 / 2) / 4]
    )


def test_a_patient_sees_the_gain_and_the_harm_together():
    whole = whole_fit()
    found = options(whole, np.array([60.0, 0.0]), np.zeros(2, bool), (HORIZON, HORIZON))
    said = wording.answer(whole, found)
    assert "Strong is very likely best for avoiding death" in said and said.count("Strong") == 1
    death, rash = (each.table for each in wording.side_by_side(whole, found))
    assert death["Gain (in 100)"][1].startswith("+") and rash["Gain (in 100)"][1].startswith("−")
    assert rash.columns[0] == "Rash (a harm)"
