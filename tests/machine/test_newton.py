import numpy as np
import pytest

from engine.newton import maximise


def test_the_last_step_is_taken_although_rounding_hides_its_gain():
    """As in the log likelihood of 60,000 patients: 200,000 in size, and uncertain in its eighth decimal."""
    start, asked = np.array([1 + 1e-6]), []

    def objective(at):
        asked.append(at)
        return -2e5 - 2500 * (at[0] - 1) ** 2 - (1e-8 if at[0] != start[0] else 0)

    found = maximise(objective, lambda at: (-5000 * (at - 1), np.array([[5000.0]])), start, 1e-11)
    assert found[0] == pytest.approx(1, abs=1e-12) and len(asked) == 2


def test_a_step_that_overshoots_is_halved():
    def derivatives(at):
        return -at / np.hypot(1, at), np.hypot(1, at)[None] ** -3

    found = maximise(lambda at: -np.hypot(1, at[0]), derivatives, np.array([3.0]), 1e-14)
    assert found[0] == pytest.approx(0, abs=1e-6)
