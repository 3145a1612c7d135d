"""The former home of these names."""

from engine.analysis.outcome_spread import outcome_cautions

__all__ = ["outcome_cautions"]
