"""Random draws that numpy's generator lacks."""

import math

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step
from engine.sampler.primitives import choose


@inlined
def count_below(ascending: np.ndarray, value: float) -> int:
    """A binary search without branches, which random values would mispredict."""
    start, size = np.uint64(0), np.uint64(len(ascending))
    while size > np.uint64(1):
        half = size >> np.uint64(1)
        start += choose(ascending[start + half] < value, half, np.uint64(0))
        size -= half
    return np.int64(start) + (ascending[start] < value)


@inlined
def draw_index(rng: Generator, count: int) -> int:
    return int(rng.random() * count)


@inlined
def draw_weighted(rng: Generator, cumulative: np.ndarray) -> int:
    return count_below(cumulative, (1.0 - rng.random()) * cumulative[-1])


@inlined
def accepts(rng: Generator, log_ratio: float) -> bool:
    """The Metropolis-Hastings decision."""
    return log_ratio >= 0.0 or rng.standard_exponential() > -log_ratio


@step
def draw_gamma(rng: Generator, shape: float) -> float:
    return rng.standard_gamma(shape)


@step
def draw_normal_above(rng: Generator, bound: float) -> float:
    """A standard normal given that it exceeds `bound`. Two tries in five succeed, at the worst."""
    if bound < 0.25:
        while True:
            value = rng.standard_normal()
            if value > bound:
                return value
    rate = 0.5 * (bound + math.sqrt(bound * bound + 4.0))  # Robert (1995)
    while True:
        value = bound + rng.standard_exponential() / rate
        if not 2.0 * rng.standard_exponential() < (value - rate) ** 2:
            return value
