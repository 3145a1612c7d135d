"""The hand-written instructions under the sampler, against NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from engine.aft.problem import start
from engine.compiling.decorators import kernel
from engine.sampler import masks, stream
from tests.sampler.driver import generator


@kernel
def draw_in_turn(rng, out):
    for row in out:
        row[0], row[1], row[2] = stream.uniform(rng), stream.normal(rng), stream.exponential(rng)


def test_draws_in_line_are_numpys_own():
    ours, numpys, drawn = generator(3), generator(3), np.empty((50_000, 3))
    draw_in_turn(ours, drawn)
    expected = [(numpys.random(), numpys.standard_normal(), numpys.standard_exponential()) for _ in drawn]
    assert drawn == pytest.approx(np.array(expected), rel=1e-14)  # the tails take a logarithm
    assert np.abs(drawn[:, 1]).max() > 3.66 and drawn[:, 2].max() > 7.7  # beyond each ziggurat's last layer
    assert ours.random() == numpys.random()


def test_another_generator_is_refused():
    with pytest.raises(TypeError, match="SFC64"):
        start(np.random.default_rng(0), None)


@kernel
def pass_over(values, mask, other):
    before = masks.sum_where(values, mask)
    masks.scale_where(values, other, np.float32(2), np.float32(-1))
    masks.add_where(values, mask, np.float32(3), np.float32(5))
    return before, masks.add_then_sum(values, other, mask, np.float32(7), np.float32(-11))


def test_each_bit_of_a_mask_picks_its_own_patient():
    rng = generator(0)
    values = rng.integers(-1000, 1000, 2 * masks.BLOCK).astype(np.float32)  # whole numbers add up exactly
    first, second = rng.random((2, len(values))) < 0.5
    expected = values * np.where(second, 2, -1) + np.where(first, 3, 5) + np.where(second, 7, -11)
    sums = values[first].sum(), expected[first].sum()
    assert pass_over(values, masks.pack(first), masks.pack(second)) == sums
    assert_array_equal(values, expected)
