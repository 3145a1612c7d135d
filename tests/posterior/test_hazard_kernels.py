"""The vectorised sums, against NumPy in double precision, from negligible to overwhelming risk."""

import numpy as np
import pytest

from engine.posterior.hazard_kernels import GENTLE, add_survival, advance, integrate, marginalise, minus_log

RNG = np.random.default_rng(0)
RISKS = np.exp(RNG.normal(0, 1, (2, 3, 101)) + np.linspace(-14, 9, 101)).astype(np.float32)
each_frailty = pytest.mark.parametrize("variance", [0.0, 0.05, 3.0])


def minus_log_survival(conditional, variance):
    return np.log1p(variance * conditional) / variance if variance else conditional


@each_frailty
@pytest.mark.parametrize("patients", [slice(None), slice(62)], ids=["steep", "gentle"])
def test_the_area_under_each_curve(variance, patients):
    risks = np.ascontiguousarray(RISKS[..., patients])
    epoch, exposure = np.array([0, 0, 1, 1, 1]), np.array([2, 5, 1, 0.5, 0], np.float32)
    steps = (RNG.uniform(0.01, 0.1, (3, 5)) * exposure).astype(np.float32)
    rises = risks[epoch] * steps.T[..., None]
    is_gentle = np.ascontiguousarray(rises.max(axis=2).T <= GENTLE)
    assert is_gentle[:, :4].any() == (patients.stop is not None)
    area, scratch = np.zeros(risks.shape[1:], np.float32), np.empty((3, risks.shape[2]), np.float32)
    for rows in (slice(0, 1), slice(1, 3)):
        integrate(
            risks, rows.start, epoch, steps[rows], is_gentle[rows], exposure, variance, scratch, area[rows]
        )
    hazard = minus_log_survival(np.cumsum(rises, 0, float), variance)[:4]
    fall = np.diff(hazard, axis=0, prepend=0)
    exact = np.tensordot(exposure[:4], np.exp(fall - hazard) * -np.expm1(-fall) / fall, 1)
    assert area == pytest.approx(exact, rel=1e-5)


@each_frailty
def test_the_sum_of_the_patients_survival(variance):
    by_epoch = np.array([[0, 0.1, 0.4, 0.4], [0, 0, 0, 2]], np.float32)[None].repeat(2, axis=0)
    chosen = np.arange(100, 0, -2, dtype=np.uint32)
    by_draw, by_patient = np.zeros((2, 4)), np.zeros((4, 50), np.float32)
    add_survival(RISKS, 1, chosen, by_epoch, variance, np.empty((3, 50), np.float32), by_draw, by_patient)
    conditional = np.einsum("edp,det->dtp", RISKS[:, 1:, chosen].astype(float), by_epoch)
    survival = np.exp(-minus_log_survival(conditional, variance))
    assert by_draw == pytest.approx(survival.sum(axis=2), rel=1e-5)
    assert by_patient == pytest.approx(survival.sum(axis=0), rel=1e-5, abs=1e-9)


@each_frailty
def test_the_hazard_over_all_frailties(variance):
    hazard = np.r_[0, 1e-20, RISKS.ravel(), 1e30].astype(np.float32)
    exact = minus_log_survival(hazard.astype(float), variance)
    marginalise(hazard, variance)
    assert hazard == pytest.approx(exact, rel=1e-6, abs=0)


def test_level_hazards_give_incidence_in_closed_form_whatever_the_steps():
    own, other = np.meshgrid(np.r_[0, np.geomspace(1e-4, 10, 36)], np.r_[1e-6, np.geomspace(1e-3, 10, 8)])
    horizon = np.linspace(1, 4, own.shape[1])
    state, before = np.zeros((5, *own.shape), np.float32), 0
    state[2] = 1
    for time in (0.01 * horizon, 0.3 * horizon, 0.3 * horizon, horizon):
        hazards = np.exp(-np.array([own, other]) * time).astype(np.float32)[:, :, None]
        minus_log(hazards.ravel())
        advance(state, np.float32(time - before)[None], *hazards, np.empty((2, len(time)), np.float32))
        before = time
    both = own + other
    lost = -np.expm1(-both * horizon)
    exact = own * horizon, other * horizon, 1 - lost, own / both * lost, own / both * (horizon - lost / both)
    assert state == pytest.approx(np.array(exact), rel=1e-5, abs=2e-6)
