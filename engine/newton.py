"""Newton's method with step halving, for a concave objective."""

from collections.abc import Callable

import numpy as np

_MOST_STEPS, _MOST_HALVINGS = 100, 50
_ROUNDING = 1e-12  # in a long sum; a last step gains less than that, and must not be halved for it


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
        reached = objective(at)
        floor = reached - 1e-9 - _ROUNDING * abs(reached)
        for _ in range(_MOST_HALVINGS):
            if objective(at + change) >= floor:
                break
            change /= 2
        at = at + change
    return at
