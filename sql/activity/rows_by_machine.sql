-- One row per machine with logs in the plan's stretch of time.
SELECT equipment_id, count(*) AS rows
FROM raw_logs
WHERE logged_at BETWEEN $earliest_at AND $cutoff_at
GROUP BY equipment_id
ORDER BY equipment_id
