"""The pipeline's stages as plain functions, one folder each, in the order data flows."""

__all__: list[str] = []
