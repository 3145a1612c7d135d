"""Fit -> tables: effects, heterogeneity, survival, dependence and diagnostics."""
