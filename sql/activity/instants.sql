-- One row per machine and instant with a position: of conflicting fixes, the one that fits best.
CREATE TABLE instants AS
WITH pings AS (
    SELECT *, epoch(logged_at) AS at_s FROM logs WHERE stop_at IS NULL AND lat IS NOT NULL
),

middles AS (
    SELECT equipment_id, at_s, avg(lat) AS lat, avg(lon) AS lon, count(*) AS fixes
    FROM pings
    GROUP BY ALL
),

contested AS (
    SELECT
        equipment_id,
        at_s,
        lag(lat) OVER machine AS before_lat,
        lag(lon) OVER machine AS before_lon,
        lead(lat) OVER machine AS after_lat,
        lead(lon) OVER machine AS after_lon
    FROM middles
    WINDOW machine AS (PARTITION BY equipment_id ORDER BY at_s)
    QUALIFY fixes > 1
),

-- Values break ties before files and lines do, so that the order of rows does not matter.
chosen AS (
    SELECT pings.*
    FROM pings
    JOIN contested USING (equipment_id, at_s)
    QUALIFY row_number() OVER (
        PARTITION BY equipment_id, at_s
        ORDER BY
            coalesce(miles_between(before_lat, before_lon, lat, lon), 0)
            + coalesce(miles_between(lat, lon, after_lat, after_lon), 0),
            ignition DESC, speed_mph DESC, engine_h DESC, lat, lon, file_id, line
    ) = 1
)

SELECT pings.* FROM pings ANTI JOIN contested USING (equipment_id, at_s)
UNION ALL
FROM chosen
