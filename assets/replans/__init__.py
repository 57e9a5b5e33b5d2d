"""Replanning a night that has begun: what is done stays, and the rest is solved again."""
