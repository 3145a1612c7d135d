"""Newton's method with step halving, for a concave objective."""

from collections.abc import Callable

import numpy as np

_MOST_STEPS, _MOST_HALVINGS = 100, 50


def maximise(
    objective: Callable[[np.ndarray], float],
    derivatives: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    start: np.ndarray,
    tolerance: float,
) -> np.ndarray:
    """`derivatives` gives the gradient and minus the Hessian. Stops at a gain below about `tolerance`."""
    at = start
    for _ in range(_MOST_STEPS):
        gradient, curvature = derivatives(at)
        change = np.linalg.lstsq(curvature, gradient)[0]
        if gradient @ change < tolerance:
            break
        floor = objective(at) - 1e-9
        for _ in range(_MOST_HALVINGS):
            if objective(at + change) >= floor:
                break
            change /= 2
        at = at + change
    return at
