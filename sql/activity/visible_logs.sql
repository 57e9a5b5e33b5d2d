-- One row per log that the plan may see. A trip is not logged until it ends.
FROM raw_logs
WHERE logged_at BETWEEN $earliest_at AND $cutoff_at
    AND (stop_at IS NULL OR stop_at <= $cutoff_at::TIMESTAMPTZ + INTERVAL 1 MICROSECOND)
