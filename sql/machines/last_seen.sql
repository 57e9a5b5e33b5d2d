-- One row per machine logged by the cut-off, with its last position before the plan's history.
SELECT
    equipment_id,
    max(logged_at) FILTER (logged_at < $earliest_at AND lat IS NOT NULL) AS seen_at,
    arg_max(lat, (logged_at, lat, lon)) FILTER (logged_at < $earliest_at) AS last_lat,
    arg_max(lon, (logged_at, lat, lon)) FILTER (logged_at < $earliest_at) AS last_lon
FROM machine_days
WHERE logged_at IS NULL OR logged_at <= $cutoff_at
GROUP BY equipment_id
ORDER BY equipment_id
