"""The former home of these names."""

from engine.analysis.absolute import Causes, trial_causes

__all__ = ["Causes", "trial_causes"]
