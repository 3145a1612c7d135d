"""The hand-written instructions under the sampler, against NumPy."""

import numpy as np
from numpy.testing import assert_array_equal

from engine.compiling.decorators import kernel
from engine.sampler import masks
from tests.sampler.driver import generator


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
