"""Working through large arrays in blocks, and records made of arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np

BLOCK_CELLS = 500_000  # a block and its temporaries stay in the processor's cache


def blocks(count: int, width: int) -> Iterator[slice]:
    """Cut `count` rows of `width` cells each into runs that are cheap to copy."""
    step = max(1, BLOCK_CELLS // max(1, width))
    return (slice(start, start + step) for start in range(0, count, step))


def flatten(record: Any, prefix: str) -> dict[str, np.ndarray]:
    """Nested named tuples of arrays -> arrays by path."""
    if isinstance(record, np.ndarray):
        return {prefix: record}
    parts = (flatten(value, f"{prefix}/{name}") for name, value in record._asdict().items())
    return {path: array for part in parts for path, array in part.items()}


def total_bytes(record: Any) -> int:
    return sum(array.nbytes for array in flatten(record, "").values())
