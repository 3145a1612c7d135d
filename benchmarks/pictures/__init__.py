"""The manual's pictures. `python -m benchmarks.pictures` makes them all again."""
