"""Measurements behind docs/benchmarks.md. Each is `python -m benchmarks.NAME`."""
