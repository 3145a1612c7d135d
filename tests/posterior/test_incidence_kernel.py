"""Steps of incidence, against the closed form for level hazards, from negligible to overwhelming."""

import numpy as np
import pytest

from engine.posterior.incidence_kernel import advance


def test_level_hazards_give_the_closed_form_whatever_the_steps():
    own, other = np.meshgrid(np.r_[0, np.geomspace(1e-4, 10, 36)], np.r_[1e-6, np.geomspace(1e-3, 10, 8)])
    horizon = np.linspace(1, 4, own.shape[1])
    state, before = np.zeros((5, *own.shape), np.float32), 0
    state[2] = 1
    for time in (0.01 * horizon, 0.3 * horizon, 0.3 * horizon, horizon):
        survivals = (np.exp(-rate * time).astype(np.float32) for rate in (own, other))
        advance(state, np.float32(time - before), *survivals, np.empty((2, len(time)), np.float32))
        before = time
    both = own + other
    lost = -np.expm1(-both * horizon)
    exact = own * horizon, other * horizon, 1 - lost, own / both * lost, own / both * (horizon - lost / both)
    assert state == pytest.approx(np.array(exact), rel=1e-5, abs=2e-6)
