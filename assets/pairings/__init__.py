"""Clients and roads into a solver instance, and which truck can serve whom."""
