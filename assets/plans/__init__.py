"""Solving a night, and the files that record its plan."""
