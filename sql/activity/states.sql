-- One row per machine: where it stands at the cut-off, and whether it is still working.
-- Where regions' clocks differ, a second row says where it was at their shared cut-off.
CREATE TABLE states AS
WITH sightings AS (
    SELECT equipment_id, at_s, lat, lon, moves, rides FROM steps
    UNION ALL
    SELECT equipment_id, epoch(stop_at), lat, lon, TRUE, FALSE FROM logs
    WHERE stop_at IS NOT NULL AND lat IS NOT NULL
    UNION ALL
    SELECT equipment_id, epoch(logged_at), start_lat, start_lon, TRUE, FALSE FROM logs
    WHERE stop_at IS NOT NULL AND lat IS NULL AND start_lat IS NOT NULL
),

-- A stay is the fixes from one move up to the next.
stays AS (
    SELECT
        equipment_id,
        min(at_s) AS first_s,
        max(at_s) AS last_s,
        bool_or(rides) AS by_ride,
        list_median(max_by(lat, (at_s, lat, lon), 15)) AS stay_lat,
        list_median(max_by(lon, (at_s, lat, lon), 15)) AS stay_lon
    FROM (
        SELECT *, sum(moves::DOUBLE) OVER (PARTITION BY equipment_id ORDER BY at_s) AS stay
        FROM sightings
    )
    GROUP BY equipment_id, stay
),

latest AS (
    SELECT
        equipment_id,
        arg_max(stays, last_s) AS here,
        arg_max(stays, last_s) FILTER (last_s - first_s >= 600) AS rested,
        arg_max(stays, last_s) FILTER (first_s <= getvariable('cutoff_s') - 1800) AS earlier,
        arg_max(stays, last_s) FILTER (first_s <= getvariable('shared_cutoff_s')) AS shared,
        max(last_s) FILTER (by_ride) AS rode_s
    FROM stays
    GROUP BY equipment_id
),

switches AS (
    SELECT
        equipment_id,
        epoch(logged_at) AS at_s,
        ignition,
        if(lag(ignition) OVER machine, at_s - lag(at_s) OVER machine, NULL) AS cadence_s
    FROM logs
    WHERE ignition IS NOT NULL AND stop_at IS NULL
    WINDOW machine AS (PARTITION BY equipment_id ORDER BY logged_at, ignition)
    QUALIFY lead(at_s) OVER machine IS NULL
),

machines AS (
    SELECT
        equipment_id,
        min(logged_at) AS start_at,
        max(coalesce(stop_at, logged_at)) AS end_at,
        bool_and(stop_at IS NOT NULL) AS only_trips
    FROM logs
    GROUP BY equipment_id
),

worked AS (
    SELECT equipment_id, epoch(max(end_at)) AS until_s FROM bouts WHERE kind = 'work' GROUP BY ALL
),

judged AS (
    SELECT
        *,
        getvariable('cutoff_s') AS cutoff_s,
        CASE
            WHEN switches.at_s >= until_s - 60 AND NOT ignition THEN FALSE
            -- A lone `on` is from a tracker that reports only changes, and holds for a shift.
            WHEN ignition AND cutoff_s - switches.at_s <= if(
                cadence_s IS NULL, 16 * 3600, least(2 * cadence_s, getvariable('max_gap_s'))
            ) THEN TRUE
            ELSE cutoff_s - until_s <= 900
        END AS is_working,
        cutoff_s - here.first_s < 600 AND NOT only_trips AND miles_between(
            here.stay_lat, here.stay_lon, earlier.stay_lat, earlier.stay_lon
        ) > getvariable('site_mi') AS is_on_road,
        is_on_road AND rested.last_s >= coalesce(rode_s, 0)
        AND cutoff_s - rested.last_s < 12 * 3600 AS goes_back
    FROM machines
    LEFT JOIN latest USING (equipment_id)
    LEFT JOIN switches USING (equipment_id)
    LEFT JOIN worked USING (equipment_id)
)

SELECT
    equipment_id,
    if(is_working, 'working', 'resting') AS kind,
    start_at,
    end_at,
    if(goes_back, rested.stay_lat, here.stay_lat) AS lat,
    if(goes_back, rested.stay_lon, here.stay_lon) AS lon,
    CASE
        WHEN goes_back THEN 'last rest; it is on the move'
        WHEN is_on_road THEN 'last fix; it is on the move'
        WHEN only_trips THEN 'end of its last trip'
        WHEN rode_s >= coalesce(until_s, 0) THEN 'at rest after a flatbed ride'
        WHEN is_working THEN 'where it is working'
        ELSE 'at rest'
    END AS site_source
FROM judged
UNION ALL
SELECT equipment_id, 'seen', start_at, end_at, shared.stay_lat, shared.stay_lon, NULL
FROM judged
WHERE shared IS NOT NULL
