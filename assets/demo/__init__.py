"""Seeded synthetic workspaces."""
