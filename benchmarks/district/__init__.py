"""A simulated district, and planning it night after night in one process."""
