"""Many fits: cross-validation, null calibration and held-out checks."""
