"""Fleet size and mix routing for mobile chargers."""
