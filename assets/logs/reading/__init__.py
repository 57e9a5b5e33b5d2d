"""From a file's cells to typed rows: which column is which, and what its values mean."""
