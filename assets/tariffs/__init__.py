"""What the utility charges for electricity: reading a tariff, and billing a load under it."""
