"""`nightcharge.toml`: one module a section. Descriptions become the manual's settings page."""
