"""Benchmarks of the calculator: its agreement with `predict`, its speed, and what it gives away."""
