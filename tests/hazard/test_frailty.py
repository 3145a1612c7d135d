"""The loops that integrate the frailties out, against double precision and quadrature."""

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from engine.hazard.frailty import Frailties, differentiate, log_loss

loss_of = numba.njit(lambda frailties, x: log_loss(frailties, x))
fill_in = numba.njit(lambda frailties, x: differentiate(frailties, x))


def frailties_of(event, variance):
    shape = np.float32(1 / variance + event)
    return Frailties(np.ones(len(shape)), variance, True, shape, shape.copy(), shape.copy())


def test_the_loss_of_a_large_trial_is_not_lost_in_rounding():
    rng = np.random.default_rng(0)
    frailties, x = frailties_of(rng.random(100_000) < 0.5, 2.0), np.float32(rng.lognormal(0, 4, 100_000))
    assert loss_of(frailties, x) == pytest.approx(frailties.shape @ np.log1p(x, dtype=float), abs=0.02)


@pytest.mark.parametrize("event", [0, 1])
def test_a_patients_derivatives_are_the_moments_of_their_expected_events(event):
    variance, hazard = 0.5, np.array([[0.05], [1.0], [6.0]])
    expected = hazard * stats.gamma.ppf((np.arange(50_000) + 0.5) / 50_000, 1 / variance) * variance
    posterior = special.softmax(event * np.log(expected) - expected, axis=1)
    mean, square = (np.sum(posterior * expected**power, axis=1) for power in (1, 2))
    frailties = frailties_of(np.full(3, event), variance)
    fill_in(frailties, np.float32(variance * hazard[:, 0]))
    assert_allclose([frailties.expected, frailties.curvature], [mean, mean - square + mean**2], rtol=2e-3)
