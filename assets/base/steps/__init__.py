"""What the stages' Dagster assets share. The only part of `base` that imports Dagster."""
