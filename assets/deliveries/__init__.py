"""What the trucks really gave: `deliveries.csv`, set beside the stops that were planned."""
