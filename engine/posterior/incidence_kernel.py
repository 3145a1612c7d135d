"""One step of the cumulative incidence, for every draw and patient, in vector instructions."""

from typing import Any

import numpy as np

from engine.compiling.decorators import kernel, summing
from engine.posterior.hazard_kernels import GENTLE, gentle_share, log1p
from engine.sampler.primitives import decay

f32: Any = np.float32
TINY = f32(1e-30)


@summing
def _raise_hazard(hazard: np.ndarray, survival: np.ndarray, rise: np.ndarray) -> None:
    for i in range(len(hazard)):
        kept = max(survival[i], TINY)
        now = max(log1p((f32(1) - kept) / kept), hazard[i])
        rise[i], hazard[i] = now - hazard[i], now


@summing
def _share_out(
    own: np.ndarray,
    other: np.ndarray,
    length: np.ndarray,
    neither: np.ndarray,
    event: np.ndarray,
    time_lost: np.ndarray,
) -> None:
    for i in range(len(own)):
        both = max(own[i] + other[i], TINY)
        inverse = f32(1) / both
        lost = both * gentle_share(min(both, f32(GENTLE))) if both <= f32(GENTLE) else f32(1) - decay(both)
        gained = neither[i] * lost * min(own[i] * inverse, f32(1))
        # The part of the step that is left, on average, when an event in it comes.
        left = f32(0.5) + both * f32(1 / 12) if both < f32(0.05) else f32(1) / lost - inverse
        time_lost[i] += (event[i] + gained * left) * length[i]
        event[i] += gained
        neither[i] *= f32(1) - lost


@kernel
def advance(
    state: np.ndarray, length: np.ndarray, survival: np.ndarray, competing: np.ndarray, scratch: np.ndarray
) -> None:
    """Move `state`, the five (draws, patients) matrices of an `Incidence`, on by each patient's `length`.

    `survival` and `competing` are each cause's own survival by then, and `scratch` is (2, patients). Those
    lost in the step are shared between the causes as their hazards are. That is exact for incidence where
    the hazards keep one ratio, and for its area where both are level.
    """
    for draw in range(len(survival)):
        _raise_hazard(state[0, draw], survival[draw], scratch[0])
        _raise_hazard(state[1, draw], competing[draw], scratch[1])
        _share_out(scratch[0], scratch[1], length, state[2, draw], state[3, draw], state[4, draw])
