"""A simulated mountain district in winter. It is no real fleet."""
