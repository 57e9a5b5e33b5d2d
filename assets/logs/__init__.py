"""Log files, as vendors export them, into `raw_logs`."""
