-- One row per believed fix: how the machine got there from the fix before.
CREATE TABLE steps AS
WITH paired AS (
    SELECT
        equipment_id,
        at_s,
        lat,
        lon,
        ignition,
        speed_mph,
        lag(at_s) OVER machine AS from_s,
        lag(lat) OVER machine AS from_lat,
        lag(lon) OVER machine AS from_lon,
        lag(ignition) OVER machine AS from_ignition,
        -- Frequent pings are each within jitter of the last, even at speed.
        first((at_s, lat, lon)::STRUCT(at_s DOUBLE, lat DOUBLE, lon DOUBLE)) OVER lately AS origin
    FROM fixes
    WINDOW
        machine AS (PARTITION BY equipment_id ORDER BY at_s),
        lately AS (machine RANGE BETWEEN 120 PRECEDING AND CURRENT ROW)
),

measured AS (
    SELECT
        * EXCLUDE (origin),
        at_s - least(from_s, origin.at_s) AS reach_s,
        if(
            origin.at_s < from_s,
            miles_between(origin.lat, origin.lon, lat, lon),
            miles_between(from_lat, from_lon, lat, lon)
        ) AS reach_mi
    FROM paired
),

moved AS (
    SELECT
        *,
        coalesce(reach_mi > getvariable('jitter_mi'), FALSE) AS moves,
        moves AND greatest(reach_mi / reach_s * 3600, speed_mph)
        > getvariable('max_self_drive_mph') AS is_fast
    FROM measured
)

SELECT
    * EXCLUDE (is_fast),
    moves AND (
        is_fast
        -- A flatbed also slows for corners and lights.
        OR ignition IS NOT TRUE AND bool_or(is_fast) OVER around
        -- Moving with the engine off, where the ignition is known to be wired.
        OR ignition IS FALSE AND from_ignition IS FALSE AND at_s - from_s <= 900
        AND coalesce(bool_or(ignition) OVER (PARTITION BY equipment_id), FALSE)
    ) AS rides,
    lag(moves) OVER machine AS moved_before,
    lead(moves) OVER machine AS moves_next
FROM moved
WINDOW
    machine AS (PARTITION BY equipment_id ORDER BY at_s),
    around AS (machine RANGE BETWEEN 600 PRECEDING AND 600 FOLLOWING)
