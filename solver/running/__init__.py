"""A solve while it runs: when it must stop, and what it reports."""
