"""A region's weather by the hour, as it was known at a cut-off."""
