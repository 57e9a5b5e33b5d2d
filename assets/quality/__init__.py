"""Checking tables: Great Expectations suites that stop a plan, and warnings that do not."""
