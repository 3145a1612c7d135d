"""Sums of hazards over every draw, patient and period or time: the flexible model's, and incidence.

They are single precision and free of library calls, which lets them compile to vector instructions.
"""

import math
from typing import Any

import numpy as np

from engine.compiling.decorators import kernel, summing
from engine.sampler.primitives import decay

f32: Any = np.float32
GENTLE = 0.75  # a fall in log survival that a short series can follow
TINY = f32(1e-30)
_LOG_2 = math.log(2)


@summing
def log1p(x: float) -> float:
    """For x ≥ 0, to 7 digits: a power of two, and 2 artanh(s) of what is left."""
    doublings = np.int32((f32((f32(1) + x) * f32(math.sqrt(2))).view(np.int32) >> 23) - 127)
    power = np.int32((127 + doublings) << 23).view(np.float32)
    excess = x - (power - f32(1))
    s = excess / (excess + f32(2) * power)
    square = s * s
    series = f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7)))
    return f32(doublings) * f32(_LOG_2) + s * series


@summing
def _marginalise(hazard: np.ndarray, variance: float) -> None:
    """From the cumulative hazard at a frailty of one to -log S."""
    for i in range(len(hazard) if variance else 0):
        hazard[i] = log1p(min(variance * hazard[i], f32(1e37))) * (f32(1) / variance)


@kernel
def marginalise(hazard: np.ndarray, variance: float) -> None:
    """The same from Python. NumPy's log1p has vector instructions only for AVX-512."""
    _marginalise(hazard, f32(variance))


@summing
def _add(total: np.ndarray, factor: float, risk: np.ndarray) -> None:
    for i in range(len(total)):
        total[i] += factor * risk[i]


@summing
def gentle_share(fall: float) -> float:
    """(1 - exp(-fall)) / fall, to 7 digits for a fall up to GENTLE."""
    series = f32(1 / 720) - fall * (f32(1 / 5040) - fall * (f32(1 / 40320) - fall * f32(1 / 362880)))
    series = f32(1 / 6) - fall * (f32(1 / 24) - fall * (f32(1 / 120) - fall * series))
    return f32(1) - fall * (f32(1 / 2) - fall * series)


@summing
def _add_gentle(area: np.ndarray, length: float, step: float, risk: np.ndarray, alive: np.ndarray) -> None:
    """A period in which log survival falls by `step` × `risk`, and for no patient by more than GENTLE."""
    for i in range(len(area)):
        fall = step * risk[i]
        share = gentle_share(fall)
        area[i] += length * alive[i] * share
        alive[i] = max(alive[i] * (f32(1) - fall * share), f32(1e-18))


@summing
def _add_steep(area: np.ndarray, length: float, step: float, risk: np.ndarray, alive: np.ndarray) -> None:
    """The same for any fall."""
    for i in range(len(area)):
        fall = step * risk[i]
        share, kept = gentle_share(min(fall, f32(GENTLE))), decay(fall)
        area[i] += length * alive[i] * (share if fall <= f32(GENTLE) else (f32(1) - kept) / fall)
        alive[i] = max(alive[i] * (f32(1) - fall * share if fall <= f32(GENTLE) else kept), f32(1e-18))


@summing
def _slow_by_frailty(
    fall: np.ndarray, step: float, risk: np.ndarray, total: np.ndarray, variance: float
) -> None:
    """The frail go first, so log survival falls by less than the cumulative hazard in `total` rises."""
    for i in range(len(fall)):
        rise = step * risk[i]
        fall[i] = log1p(variance * rise / (f32(1) + variance * total[i])) * (f32(1) / variance)
        total[i] += rise


@kernel
def integrate(
    risks: np.ndarray,
    first: int,
    epoch: np.ndarray,
    steps: np.ndarray,
    is_gentle: np.ndarray,
    exposure: np.ndarray,
    variance: float,
    scratch: np.ndarray,
    area: np.ndarray,
) -> None:
    """Add to `area`, (draws, patients), that under each curve, with log survival straight within a period.

    `risks` is (epochs, all draws, patients), and these draws start at `first`. `steps` are the (draws,
    periods) rises of the baseline's cumulative hazard, and `scratch` is (3, patients).
    """
    total, fall, alive = scratch[0], scratch[1], scratch[2]
    for draw in range(len(area)):
        for i in range(len(total)):
            total[i], alive[i] = 0.0, 1.0
        for k in range(len(exposure)):
            if exposure[k]:
                step, risk = steps[draw, k], risks[epoch[k], first + draw]
                if variance:
                    _slow_by_frailty(fall, step, risk, total, f32(variance))
                    step, risk = f32(1), fall
                if is_gentle[draw, k]:
                    _add_gentle(area[draw], exposure[k], step, risk, alive)
                else:
                    _add_steep(area[draw], exposure[k], step, risk, alive)


@summing
def _add_survival(by_patient: np.ndarray, hazard: np.ndarray) -> float:
    total = f32(0)
    for i in range(len(hazard)):
        survival = decay(hazard[i])
        by_patient[i] += survival
        total += survival
    return total


@kernel
def add_survival(
    risks: np.ndarray,
    first: int,
    chosen: np.ndarray,
    by_epoch: np.ndarray,
    variance: float,
    scratch: np.ndarray,
    by_draw: np.ndarray,
    by_patient: np.ndarray,
) -> None:
    """Add the chosen patients' survival to `by_draw`, (draws, times), and to `by_patient`, (times, chosen).

    `by_epoch` is the (draws, epochs, times) cumulative hazard that each brings, and `scratch` is
    (epochs + 1, chosen). `risks` and `first` are as for `integrate`.
    """
    hazard = scratch[len(risks)]
    for draw in range(len(by_draw)):
        for epoch in range(len(risks)):
            for i in range(len(chosen)):
                scratch[epoch, i] = risks[epoch, first + draw, chosen[i]]
        for time in range(len(by_patient)):
            for i in range(len(hazard)):
                hazard[i] = 0.0
            for epoch in range(len(risks)):
                if by_epoch[draw, epoch, time]:
                    _add(hazard, by_epoch[draw, epoch, time], scratch[epoch])
            _marginalise(hazard, f32(variance))
            by_draw[draw, time] += _add_survival(by_patient[time], hazard)


@summing
def _minus_log(survival: np.ndarray) -> None:
    for i in range(len(survival)):
        kept = max(survival[i], TINY)
        survival[i] = log1p((f32(1) - kept) / kept)


@kernel
def minus_log(survival: np.ndarray) -> None:
    """From S to -log S, in place."""
    _minus_log(survival)


@summing
def _raise_hazard(hazard: np.ndarray, reached: np.ndarray, rise: np.ndarray) -> None:
    for i in range(len(hazard)):
        now = max(reached[i], hazard[i])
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
    state: np.ndarray, lengths: np.ndarray, own: np.ndarray, competing: np.ndarray, scratch: np.ndarray
) -> None:
    """Move `state`, an `Incidence`'s five (draws, patients) matrices, through (steps, patients) `lengths`.

    `own` and `competing` are each cause's (draws, steps, patients) cumulative hazard, and `scratch` is
    (2, patients). Those lost in a step are shared between the causes as their hazards are. That is exact for
    incidence where the hazards keep one ratio, and for its area where both are level.
    """
    for draw in range(len(own)):
        neither, event, time_lost = state[2, draw], state[3, draw], state[4, draw]
        for step in range(len(lengths)):
            _raise_hazard(state[0, draw], own[draw, step], scratch[0])
            _raise_hazard(state[1, draw], competing[draw, step], scratch[1])
            _share_out(scratch[0], scratch[1], lengths[step], neither, event, time_lost)
