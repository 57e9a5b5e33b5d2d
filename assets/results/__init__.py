"""A checked plan into result tables, and their publication."""
