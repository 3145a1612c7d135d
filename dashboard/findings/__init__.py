"""Fit -> findings: a result's sentence, chart and table, shared by pages and reports."""
