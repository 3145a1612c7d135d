"""Gamma frailties (Vaupel, Manton and Stallard 1979), drawn or integrated out.

A patient with d events, who expects H at a frailty of one, has the frailty Gamma(a, 1/v + H) at a = 1/v + d.
Without it the log likelihood is d log H - a log(1 + x), where x = v H. As H is multiplied by exp(η), that has
the gradient d - e and the curvature c, for e = a x / (1 + x) and c = e / (1 + x). Given the frailty, the
curvature is about e. So drawn frailties overstate the evidence for whatever tree they were drawn under.

For yes or no, the likelihood at odds H is H^d / (1 + H) = ∫ H^d exp(-w (1 + H)) dw (Murray 2021). So v and a
are one whatever the answer, and w is the frailty times the unseen time at risk.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step, summing
from engine.hazard.rows import NOBODY, Rows
from engine.sampler.masks import aligned_zeros
from engine.sampler.variates import draw_gamma

f32: Any = np.float32
_LEAST = 1e-10  # keeps expected events within single precision
# Of v × the share with an event. Below it c is near e, and integrating would only slow a sweep by a third.
_WORTH_INTEGRATING = 0.25
_WALL = f32(1e-30)  # adds nothing to a loss until x nears overflow, and then refuses the proposal
_ROWS_A_SUM = 1024  # in single precision


class Frailties(NamedTuple):
    value: np.ndarray  # (patient rows,)
    variance: float  # v, or zero for none
    matters: bool  # whether they are worth integrating out
    # These three are empty if v is zero.
    shape: np.ndarray  # (patient rows,) float32: a, or zero for padding
    expected: np.ndarray  # (patient rows,) float32, scratch: e
    curvature: np.ndarray  # (patient rows,) float32, scratch: c


def new_frailties(variance: float, has_time: bool, rows: Rows) -> Frailties:
    count = rows.first_patient[-1]
    shape, expected, curvature = aligned_zeros((3, count if variance else 0), np.float32)
    if variance:
        shape[:] = (1 / variance + (rows.event[:count] & has_time)) * (rows.patient[:count] != NOBODY)
    matters = bool(variance * rows.event[:count].sum() > _WORTH_INTEGRATING * rows.entered[:, 0].sum())
    return Frailties(np.ones(count), variance, matters, shape, expected, curvature)


@inlined
def is_integrated(frailties: Frailties, sweep: int) -> bool:
    """Out of this sweep's moves of the lasting small trees.

    Every third keeps them: a huge effect in a large trial can defeat the approximation of the other two.
    """
    return frailties.matters and sweep % 3 != 0


@step
def take_out_frailties(frailties: Frailties, patients: np.ndarray) -> None:
    """Turn each patient's expected events into x."""
    for i in range(len(frailties.shape)):
        patients[i] *= frailties.variance / frailties.value[i]


@step
def draw_frailties(rng: Generator, frailties: Frailties, patients: np.ndarray) -> None:
    """And turn x back into expected events."""
    for i, shape in enumerate(frailties.shape):
        if shape > 0:
            drawn = draw_gamma(rng, np.float64(shape)) * frailties.variance / (1.0 + patients[i])
            frailties.value[i] = max(drawn, _LEAST)
            patients[i] *= frailties.value[i] / frailties.variance


@summing
def differentiate(frailties: Frailties, x: np.ndarray) -> None:
    """Fill in e and c."""
    shape, expected, curvature = frailties.shape, frailties.expected, frailties.curvature
    for i in range(len(shape)):
        surviving = f32(1) / (f32(1) + x[i])
        expected[i] = own = shape[i] * x[i] * surviving
        curvature[i] = own * surviving


@summing
def _log(x: float) -> float:
    """Single precision and free of library calls, so that loops of it compile to vector instructions."""
    bits = f32(x).view(np.int32)
    whole = np.int32(np.int32(bits - 0x3F3504F3) >> 23)  # leaves a factor within √2 of one
    rest = np.int32(bits - np.int32(whole << 23)).view(np.float32)
    ratio = (rest - f32(1)) / (rest + f32(1))
    square = ratio * ratio
    series = f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7)))
    return f32(whole) * f32(math.log(2)) + ratio * series


@summing
def _sum_of_logs(shape: np.ndarray, x: np.ndarray) -> float:
    total = f32(0)
    for i in range(len(shape)):
        total += shape[i] * _log(f32(1) + x[i]) + x[i] * _WALL
    return np.float64(total)


@step
def log_loss(frailties: Frailties, x: np.ndarray) -> float:
    """Σ a log(1 + x)."""
    total = 0.0
    for start in range(0, len(frailties.shape), _ROWS_A_SUM):
        total += _sum_of_logs(frailties.shape[start : start + _ROWS_A_SUM], x[start:])
    return total
