"""The former home of these names."""

from engine.analysis.diagnostics import mixing

__all__ = ["mixing"]
