"""Running Great Expectations suites. Each stage declares its own, in its `suites.py`."""
