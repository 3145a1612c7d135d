"""The flexible model's two sums over every draw, patient and period or time.

They are single precision and free of library calls, which lets them compile to vector instructions.
"""

import math
from typing import Any

import numpy as np

from engine.compiled import kernel, summing

f32: Any = np.float32
_LOG_2 = math.log(2)


@summing
def _decay(x: float) -> float:
    """exp(-x) for x ≥ 0, to 7 digits, and never below 2^-60."""
    halvings = min(x * f32(1 / _LOG_2), f32(60))
    whole = np.int32(halvings + f32(0.5))
    y = (f32(whole) - halvings) * f32(_LOG_2)
    series = f32(1 / 24) + y * (f32(1 / 120) + y * (f32(1 / 720) + y * f32(1 / 5040)))
    series = f32(1) + y * (f32(1) + y * (f32(1 / 2) + y * (f32(1 / 6) + y * series)))
    return series * np.int32((127 - whole) << 23).view(np.float32)


@summing
def _log1p(x: float) -> float:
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
        hazard[i] = _log1p(variance * hazard[i]) * (f32(1) / variance)


@summing
def _add(total: np.ndarray, factor: float, risk: np.ndarray) -> None:
    for i in range(len(total)):
        total[i] += factor * risk[i]


@summing
def _add_period(
    area: np.ndarray, length: float, hazard: np.ndarray, before: np.ndarray, alive: np.ndarray
) -> None:
    for i in range(len(area)):
        fall = max(hazard[i] - before[i], f32(0))
        kept = _decay(fall)
        series = f32(1 / 24) - fall * (f32(1 / 120) - fall * f32(1 / 720))
        series = f32(1) - fall * (f32(1 / 2) - fall * (f32(1 / 6) - fall * series))
        area[i] += length * alive[i] * (series if fall < f32(0.25) else (f32(1) - kept) / fall)
        before[i], alive[i] = hazard[i], max(alive[i] * kept, f32(1e-18))


@kernel
def integrate(
    risks: np.ndarray,
    epoch: np.ndarray,
    steps: np.ndarray,
    exposure: np.ndarray,
    variance: float,
    scratch: np.ndarray,
    area: np.ndarray,
) -> None:
    """Add to `area`, (draws, patients), that under each curve, with log survival straight within a period.

    `risks` is (epochs, draws, patients), `steps` the (draws, periods) rises of the baseline's cumulative
    hazard, and `scratch` (4, patients).
    """
    total, hazard, before, alive = scratch[0], scratch[1], scratch[2], scratch[3]
    for draw in range(len(area)):
        for i in range(len(total)):
            total[i], before[i], alive[i] = 0.0, 0.0, 1.0
        for k in range(len(exposure)):
            if exposure[k]:
                _add(total, steps[draw, k], risks[epoch[k], draw])
                for i in range(len(total)):
                    hazard[i] = total[i]
                _marginalise(hazard, f32(variance))
                _add_period(area[draw], exposure[k], hazard, before, alive)


@summing
def _total_survival(hazard: np.ndarray) -> float:
    total = f32(0)
    for i in range(len(hazard)):
        total += _decay(hazard[i])
    return total


@kernel
def add_survival(
    risks: np.ndarray, by_epoch: np.ndarray, variance: float, hazard: np.ndarray, totals: np.ndarray
) -> None:
    """Add to `totals`, (draws, times), the sum of these patients' survival.

    `by_epoch` is the (epochs, draws, times) cumulative hazard that each brings; `hazard` is scratch.
    """
    for draw in range(len(totals)):
        for time in range(totals.shape[1]):
            for i in range(len(hazard)):
                hazard[i] = 0.0
            for epoch in range(len(risks)):
                if by_epoch[epoch, draw, time]:
                    _add(hazard, by_epoch[epoch, draw, time], risks[epoch, draw])
            _marginalise(hazard, f32(variance))
            totals[draw, time] += _total_survival(hazard)
