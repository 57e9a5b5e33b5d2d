"""Which fleet to own over a period, and how scenarios compare."""
