-- One row per long silence of a machine, and under the id '' per silence of all machines at once.
WITH logs AS (
    SELECT
        equipment_id,
        epoch(logged_at) / 3600 AS first_h,
        epoch(coalesce(stop_at, logged_at)) / 3600 AS last_h
    FROM raw_logs
    WHERE logged_at BETWEEN $earliest_at AND $cutoff_at
        AND coalesce(stop_at, logged_at) <= $cutoff_at
),

hourly AS (
    SELECT equipment_id, floor(first_h) AS hour, min(first_h) AS first_h, max(last_h) AS last_h
    FROM logs
    GROUP BY equipment_id, floor(logs.first_h)
),

with_all AS (
    FROM hourly
    UNION ALL
    SELECT '', hour, min(first_h), max(last_h) FROM hourly GROUP BY hour
),

between_logs AS (
    SELECT
        equipment_id,
        max(last_h) OVER in_order AS start_h,
        coalesce(lead(first_h) OVER in_order, epoch($cutoff_at::TIMESTAMPTZ) / 3600) AS end_h
    FROM with_all
    WINDOW in_order AS (PARTITION BY equipment_id ORDER BY hour)
)

FROM between_logs
WHERE end_h - start_h > $silence_h
ORDER BY equipment_id, start_h
