"""The former home of these names."""

from engine.analysis.absolute import Causes, States, trial_causes

__all__ = ["Causes", "States", "trial_causes"]
