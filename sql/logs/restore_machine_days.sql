-- The last sighting on each lost day, from the rows that remain.
INSERT INTO machine_days BY NAME
WITH remaining AS (
    SELECT file_id, equipment_id, coalesce(stop_at, logged_at) AS logged_at, lat, lon
    FROM raw_logs
    WHERE raw_logs.logged_at
        BETWEEN (SELECT (min(day) - 7)::TIMESTAMPTZ FROM lost_days)
        AND (SELECT (max(day) + 1)::TIMESTAMPTZ FROM lost_days)
),

latest AS (
    SELECT unnest(arg_max(remaining, (lat IS NOT NULL, logged_at, lat, lon)))
    FROM remaining
    SEMI JOIN lost_days
        ON lost_days.equipment_id = remaining.equipment_id AND lost_days.day = logged_at::DATE
    GROUP BY remaining.equipment_id, remaining.logged_at::DATE
)

SELECT latest.* FROM latest ANTI JOIN machine_days USING (equipment_id, logged_at, lat)
