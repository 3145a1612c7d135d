"""A covariate's values put in order: numbers by rank, and levels by frequency."""

from collections.abc import Sequence

import numpy as np

MOST_LEVELS = 40  # rarer levels share the baseline, which keeps a design matrix small


def ranks(values: np.ndarray) -> np.ndarray:
    """Mid-ranks scaled to (-1, 1), and 0 where missing."""
    present = ~np.isnan(values)
    _, position, counts = np.unique(values[present], return_inverse=True, return_counts=True)
    scaled = np.zeros(len(values))
    scaled[present] = ((2 * np.cumsum(counts) - counts) / max(present.sum(), 1) - 1)[position]
    return scaled


def crossed(columns: Sequence[np.ndarray], rows: int) -> np.ndarray:
    """(rows,) a code from 0 for each combination of the columns' values. A blank is a value of its own."""
    codes = np.zeros(rows, np.int64)
    for values in columns:
        codes = np.unique(codes * rows + np.unique(values, return_inverse=True)[1], return_inverse=True)[1]
    return codes


def common_levels(values: np.ndarray) -> np.ndarray:
    """The codes that occur in a categorical column, commonest first."""
    codes, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    return codes[np.argsort(-counts, kind="stable")][:MOST_LEVELS]
