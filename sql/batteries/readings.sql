-- One row per machine and half hour with a reading: the last. Where the half hour's readings lie
-- far apart, its lowest and its highest are rows too, since the last may be the false one.
WITH visible AS NOT MATERIALIZED (
    FROM raw_logs
    WHERE logged_at BETWEEN $earliest_at AND $cutoff_at
        AND coalesce(stop_at, logged_at) <= $cutoff_at
),

readings AS (
    SELECT equipment_id, epoch(coalesce(stop_at, logged_at)) / 3600 AS at_h, soc_pct
    FROM visible
    WHERE soc_pct BETWEEN 0 AND 100
    UNION ALL
    SELECT equipment_id, epoch(logged_at) / 3600, start_soc_pct
    FROM visible
    WHERE start_soc_pct BETWEEN 0 AND 100 AND stop_at IS NOT NULL
),

half_hours AS (
    SELECT
        equipment_id,
        max(at_h) AS last_h,
        arg_max(soc_pct, (at_h, -soc_pct)) AS last_pct,
        arg_max(at_h, (-soc_pct, at_h)) AS lowest_h,
        min(soc_pct) AS lowest_pct,
        arg_max(at_h, (soc_pct, at_h)) AS highest_h,
        max(soc_pct) AS highest_pct,
        highest_pct - lowest_pct > 10 AS is_spread
    FROM readings
    GROUP BY equipment_id, floor(at_h * 2)
)

SELECT equipment_id, last_h AS at_h, last_pct AS soc_pct FROM half_hours
UNION
SELECT equipment_id, lowest_h, lowest_pct FROM half_hours WHERE is_spread
UNION
SELECT equipment_id, highest_h, highest_pct FROM half_hours WHERE is_spread
ORDER BY equipment_id, at_h, soc_pct DESC
