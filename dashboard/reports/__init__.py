"""Findings -> HTML, slides and workbook."""
