-- One row per log of these machines that the plan may see. A trip is not logged until it ends.
SELECT *, epoch_us(logged_at) / 1e6 AS at_s, epoch_us(stop_at) / 1e6 AS stop_s
FROM raw_logs
WHERE logged_at BETWEEN $earliest_at AND $cutoff_at
    AND (stop_at IS NULL OR stop_at <= $cutoff_at::TIMESTAMPTZ + INTERVAL 1 MICROSECOND)
    AND equipment_id BETWEEN $first_id AND $last_id
ORDER BY equipment_id, logged_at, file_id, line
