"""The vectorised sums, against NumPy in double precision, from negligible to overwhelming risk."""

import numpy as np
import pytest

from engine.posterior.hazard_kernels import add_survival, integrate

RNG = np.random.default_rng(0)
RISKS = np.exp(RNG.normal(0, 1, (2, 3, 101)) + np.linspace(-14, 9, 101)).astype(np.float32)
each_frailty = pytest.mark.parametrize("variance", [0.0, 0.05, 3.0])


def minus_log_survival(conditional, variance):
    return np.log1p(variance * conditional) / variance if variance else conditional


@each_frailty
def test_the_area_under_each_curve(variance):
    epoch, exposure = np.array([0, 0, 1, 1, 1]), np.array([2, 5, 1, 0.5, 0], np.float32)
    steps = (RNG.uniform(0.01, 0.1, (3, 5)) * exposure).astype(np.float32)
    area = np.zeros((3, 101), np.float32)
    integrate(RISKS, epoch, steps, exposure, variance, np.empty((4, 101), np.float32), area)
    hazard = minus_log_survival(np.cumsum(RISKS[epoch] * steps.T[..., None], 0, float), variance)[:4]
    fall = np.diff(hazard, axis=0, prepend=0)
    exact = np.tensordot(exposure[:4], np.exp(fall - hazard) * -np.expm1(-fall) / fall, 1)
    assert area == pytest.approx(exact, rel=1e-5)


@each_frailty
def test_the_sum_of_the_patients_survival(variance):
    by_epoch = np.array([[0, 0.1, 0.4, 0.4], [0, 0, 0, 2]], np.float32)[:, None].repeat(3, axis=1)
    totals = np.zeros((3, 4))
    add_survival(RISKS, by_epoch, variance, np.empty(101, np.float32), totals)
    hazard = minus_log_survival(np.einsum("edp,edt->dtp", RISKS.astype(float), by_epoch), variance)
    assert totals == pytest.approx(np.exp(-hazard).sum(axis=2), rel=1e-5)
