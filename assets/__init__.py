"""The pipeline's stages, from log files to published results.

In the order that data flows: logs, activity, machines, batteries, clients, roads, pairings, plans,
results, replans, sizing, reports and publication. Each imports only `base` and those before it. A
stage's `assets.py` holds its Dagster assets and checks, and `tables.py` declares its tables. Its
other files are plain functions that know nothing of Dagster.
"""

__all__: list[str] = []
