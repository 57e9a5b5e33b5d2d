-- One row per local day on which any of those machines logged.
SELECT DISTINCT (logged_at AT TIME ZONE $zone)::DATE AS logged_on
FROM raw_logs
WHERE logged_at >= $start_at AND logged_at < $end_at
    AND list_contains($machines::VARCHAR[], equipment_id)
ORDER BY logged_on
