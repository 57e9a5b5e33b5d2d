"""The workspace's DuckDB files: opening, migrating and writing them."""
