"""The Dagster assets and checks: a few lines around each stage's plain functions."""
