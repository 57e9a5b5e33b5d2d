"""Accepting a checked plan, and writing `results.duckdb` and the files that people read."""
