"""The former home of these names."""

from engine.posterior.whole_fit import load

__all__ = ["load"]
