"""Lets `python -m orchestration.cli` stand in for `nightcharge`."""

from orchestration.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
