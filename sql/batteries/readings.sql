-- One row per machine and half hour with a reading: the last. A trip's reading is at its end.
WITH readings AS (
    SELECT equipment_id, epoch(coalesce(stop_at, logged_at)) / 3600 AS at_h, soc_pct
    FROM raw_logs
    WHERE logged_at BETWEEN $earliest_at AND $cutoff_at
        AND coalesce(stop_at, logged_at) <= $cutoff_at
        AND soc_pct BETWEEN 0 AND 100
)

SELECT equipment_id, max(at_h) AS at_h, arg_max(soc_pct, (at_h, -soc_pct)) AS soc_pct
FROM readings
GROUP BY equipment_id, floor(at_h * 2)
ORDER BY equipment_id, 2
