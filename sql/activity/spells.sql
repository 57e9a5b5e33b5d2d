-- One row per stretch of time with a sign of work, or of a ride. They may overlap or be instants.
-- `is_sure` is false for bare movement, which may yet prove to be jitter.
CREATE TABLE spells AS
WITH signals AS (
    SELECT
        logs.equipment_id,
        epoch(logs.logged_at) AS at_s,
        bool_or(logs.ignition) AS ignition,
        max(logs.engine_h) AS engine_h,
        any_value(steps.lat) AS lat,
        any_value(steps.lon) AS lon,
        coalesce(bool_or(steps.rides), FALSE) AS rides
    FROM logs
    LEFT JOIN steps ON steps.equipment_id = logs.equipment_id AND steps.at_s = epoch(logs.logged_at)
    WHERE logs.stop_at IS NULL AND (logs.ignition IS NOT NULL OR logs.engine_h IS NOT NULL)
    GROUP BY ALL
),

switched AS (
    SELECT
        *,
        lead(at_s) OVER machine - at_s AS ahead_s,
        lead(ignition) OVER machine AS stays_on,
        lead(rides) OVER machine AS rides_next,
        if(lag(ignition) OVER machine, at_s - lag(at_s) OVER machine, NULL) AS cadence_s
    FROM signals
    WHERE ignition IS NOT NULL
    WINDOW machine AS (PARTITION BY equipment_id ORDER BY at_s)
),

-- An `off` long after the last `on` is a heartbeat, unless the tracker reports only changes.
running AS (
    SELECT
        equipment_id,
        at_s AS start_s,
        at_s + CASE
            WHEN rides_next THEN 0
            WHEN stays_on THEN if(ahead_s <= getvariable('max_gap_s'), ahead_s, 0)
            WHEN ahead_s <= coalesce(2 * cadence_s, 16 * 3600) THEN ahead_s
            ELSE 0
        END AS end_s,
        lat,
        lon
    FROM switched
    WHERE ignition AND NOT rides AND NOT (cadence_s IS NULL AND rides_next IS TRUE)
),

metered AS (
    SELECT
        equipment_id,
        at_s - 3600 * (engine_h - lag(engine_h) OVER machine) AS start_s,
        at_s AS end_s,
        lat,
        lon
    FROM signals
    WHERE engine_h IS NOT NULL
    WINDOW machine AS (PARTITION BY equipment_id ORDER BY at_s)
    -- The ignition, where it says `on`, times the work better. A meter ahead of the clock is wrong.
    QUALIFY end_s > start_s
        AND start_s >= lag(at_s) OVER machine - 900
        AND lag(ignition) OVER machine IS NOT TRUE
),

-- Across a long silence a move takes only the time that it needs, next to the work it belongs to.
moving AS (
    SELECT
        *,
        least(at_s - from_s, if(at_s - from_s <= 1200, 1200, reach_mi / 10 * 3600)) AS took_s,
        (from_ignition IS TRUE OR moved_before IS TRUE AND moves_next IS NOT TRUE)
        AND ignition IS NOT TRUE AND at_s - from_s <= getvariable('max_gap_s') AS is_tail
    FROM steps
    WHERE moves
),

trips AS (
    SELECT
        equipment_id,
        epoch(logged_at) AS start_s,
        epoch(stop_at) AS end_s,
        coalesce(lat, start_lat) AS lat,
        coalesce(lon, start_lon) AS lon,
        miles_between(
            coalesce(start_lat, lag(logs.lat) OVER machine),
            coalesce(start_lon, lag(logs.lon) OVER machine),
            logs.lat,
            logs.lon
        ) / (end_s - start_s) * 3600 AS mph
    FROM logs
    WHERE stop_at IS NOT NULL
    WINDOW machine AS (PARTITION BY equipment_id ORDER BY logged_at, stop_at, logs.lat, logs.lon)
)

SELECT *, 'work' AS kind, TRUE AS is_sure FROM running
UNION ALL BY NAME
SELECT *, 'work' AS kind, TRUE AS is_sure FROM metered
UNION ALL BY NAME
SELECT
    equipment_id,
    if(is_tail, from_s, at_s - took_s) AS start_s,
    start_s + took_s AS end_s,
    lat,
    lon,
    from_lat,
    from_lon,
    if(rides, 'ride', 'work') AS kind,
    rides AS is_sure
FROM moving
UNION ALL BY NAME
SELECT equipment_id, at_s AS start_s, at_s AS end_s, lat, lon, 'work' AS kind, TRUE AS is_sure
FROM steps
WHERE speed_mph BETWEEN 3 AND getvariable('max_self_drive_mph')
    AND ignition IS NOT FALSE
    AND NOT rides
UNION ALL BY NAME
-- An impossible speed means that the machine was moved between trips, unlogged.
SELECT
    * EXCLUDE (mph),
    CASE
        WHEN mph > getvariable('max_plausible_mph') THEN 'work'
        WHEN mph > getvariable('max_self_drive_mph') THEN 'ride'
        ELSE 'work'
    END AS kind,
    TRUE AS is_sure
FROM trips
