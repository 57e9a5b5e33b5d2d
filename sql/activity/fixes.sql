-- One row per fix that is believed: all but the lone ones that leap away and back.
CREATE TABLE fixes AS
WITH neighbours AS (
    SELECT
        *,
        row_number() OVER machine AS place,
        miles_between(lag(lat) OVER machine, lag(lon) OVER machine, lat, lon) AS out_mi,
        miles_between(lat, lon, lead(lat) OVER machine, lead(lon) OVER machine) AS back_mi,
        miles_between(
            lag(lat) OVER machine, lag(lon) OVER machine,
            lead(lat) OVER machine, lead(lon) OVER machine
        ) AS across_mi,
        (at_s - lag(at_s) OVER machine) / 3600 AS out_h,
        (lead(at_s) OVER machine - at_s) / 3600 AS back_h
    FROM instants
    WINDOW machine AS (PARTITION BY equipment_id ORDER BY at_s)
),

scored AS (
    SELECT
        *,
        least(out_mi, back_mi) > getvariable('leap_mi')
        AND across_mi < least(out_mi, back_mi) / 4
        AND (
            greatest(out_mi / out_h, back_mi / back_h) > getvariable('max_self_drive_mph')
            -- Slow enough to have been driven, but nothing says that the machine ever left.
            OR ignition IS NOT TRUE
            AND across_mi < 2 * getvariable('jitter_mi') AND out_h + back_h < 6
        ) AS is_spike
    FROM neighbours
),

-- A true fix between two leaps looks like one too, but lies amid the fixes around it.
leaps AS (
    SELECT spike.equipment_id, spike.place
    FROM (SELECT *, unnest(range(place - 3, place + 4)) AS near FROM scored WHERE is_spike) AS spike
    JOIN scored AS around ON around.equipment_id = spike.equipment_id AND around.place = spike.near
    GROUP BY spike.equipment_id, spike.place, spike.lat, spike.lon, spike.out_mi, spike.back_mi
    HAVING miles_between(median(around.lat), median(around.lon), spike.lat, spike.lon)
        > least(spike.out_mi, spike.back_mi) / 4
),

-- A first or last fix has one neighbour, so only an impossible speed condemns it.
ends AS (
    SELECT
        * EXCLUDE (out_mi, back_mi, across_mi, out_h, back_h, is_spike, place),
        lag(at_s) OVER machine IS NULL OR lead(at_s) OVER machine IS NULL AS is_end,
        coalesce(lag(at_s, 2) OVER machine, lead(at_s, 2) OVER machine) IS NOT NULL AS has_witness,
        abs(at_s - coalesce(lag(at_s) OVER machine, lead(at_s) OVER machine)) / 3600 AS step_h,
        miles_between(
            lat,
            lon,
            coalesce(lag(lat) OVER machine, lead(lat) OVER machine),
            coalesce(lag(lon) OVER machine, lead(lon) OVER machine)
        ) AS step_mi
    FROM scored
    ANTI JOIN leaps USING (equipment_id, place)
    WINDOW machine AS (PARTITION BY equipment_id ORDER BY at_s)
)

SELECT * EXCLUDE (is_end, has_witness, step_h, step_mi)
FROM ends
WHERE NOT (
    is_end
    AND has_witness
    AND step_mi > getvariable('leap_mi')
    AND step_mi / step_h > getvariable('max_plausible_mph')
)
