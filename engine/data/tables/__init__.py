"""A table of cells as people type them: its columns, numbers, dates and names."""
