"""Activity into clients: site, electric equivalent, demand and window."""
