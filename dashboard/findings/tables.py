"""Pieces of the tables that findings carry."""

from typing import Any

from engine.analysis.intervals import Interval


def interval_columns(name: str, values: Interval, factor: float = 1) -> dict[str, Any]:
    """An interval as three unrounded columns."""
    headings = (name, f"{name}, low", f"{name}, high")
    return {heading: factor * value for heading, value in zip(headings, values, strict=True)}
