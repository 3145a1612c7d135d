"""Working through large arrays in blocks, and records made of arrays."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from engine.parallel import for_each

BLOCK_CELLS = 500_000  # a block and its temporaries stay in the processor's cache


def blocks(count: int, width: int) -> Iterator[slice]:
    """Cut `count` rows of `width` cells each into runs that are cheap to copy."""
    step = max(1, BLOCK_CELLS // max(1, width))
    return (slice(start, start + step) for start in range(0, count, step))


def group_means(draws: np.ndarray, masks: Sequence[np.ndarray]) -> np.ndarray:
    """(draws, patients) -> (draws, groups): the mean over each mask's patients, or zero if it has none."""
    return group_means_of(draws.__getitem__, len(draws), masks)


def group_means_of(
    part: Callable[[slice], np.ndarray], draws: int, masks: Sequence[np.ndarray]
) -> np.ndarray:
    """The same for a matrix that is made a few draws at a time, and never whole."""
    members = np.array(masks, dtype=float).T
    totals = for_each(blocks(draws, 2 * len(members)), lambda rows: part(rows) @ members)
    return np.concatenate(totals) / np.maximum(members.sum(axis=0), 1)


def flatten(record: Any, prefix: str) -> dict[str, np.ndarray]:
    """Nested named tuples of arrays -> arrays by path."""
    if isinstance(record, np.ndarray):
        return {prefix: record}
    parts = (flatten(value, f"{prefix}/{name}") for name, value in record._asdict().items())
    return {path: array for part in parts for path, array in part.items()}


def total_bytes(record: Any) -> int:
    return sum(array.nbytes for array in flatten(record, "").values())
