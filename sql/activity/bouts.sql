-- One row per bout, local day and site. Past a bout's five main sites, the rest share one row.
CREATE TABLE bouts AS
WITH ordered AS (
    SELECT
        *,
        max(end_s) OVER earlier AS covered_s,
        greatest(0, end_s - greatest(start_s, covered_s)) AS new_s
    FROM spells
    WINDOW earlier AS (
        PARTITION BY equipment_id, kind
        ORDER BY start_s, end_s, lat, lon
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),

numbered AS (
    SELECT
        *,
        -- A running sum of doubles is faster than a filtered count.
        sum(if(start_s - covered_s > getvariable('pause_s'), 1e0, 0)) OVER (
            PARTITION BY equipment_id, kind ORDER BY start_s
        ) AS bout
    FROM ordered
),

-- A wobble or two that ends where it began is jitter.
genuine AS (
    SELECT equipment_id, kind, bout
    FROM numbered
    GROUP BY ALL
    HAVING bool_or(is_sure)
        OR count(*) >= 4 AND sum(new_s) >= 180
        OR miles_between(
            arg_min(from_lat, start_s), arg_min(from_lon, start_s),
            arg_max(lat, end_s), arg_max(lon, end_s)
        ) > 2 * getvariable('jitter_mi')
),

sites AS (
    SELECT
        equipment_id,
        kind,
        bout,
        timezone(getvariable('timezone'), to_timestamp(start_s))::DATE AS day,
        round(numbered.lat * 69 / getvariable('site_mi')) AS north,
        round(numbered.lon * 69 * cos(radians(round(numbered.lat))) / getvariable('site_mi'))
            AS east,
        min(start_s) AS first_s,
        max(end_s) AS last_s,
        sum(round(new_s * 1000)::BIGINT) AS work_ms,
        median(numbered.lat) AS site_lat,
        median(numbered.lon) AS site_lon
    FROM numbered
    SEMI JOIN genuine USING (equipment_id, kind, bout)
    GROUP BY ALL
),

ranked AS (
    SELECT
        *,
        least(6, row_number() OVER (
            PARTITION BY equipment_id, kind, bout, day
            ORDER BY north IS NULL, work_ms DESC, north, east
        )) AS rank
    FROM sites
)

SELECT
    equipment_id,
    kind,
    to_timestamp(min(first_s)) AS start_at,
    to_timestamp(max(last_s)) AS end_at,
    if(kind = 'work', sum(work_ms) / 3.6e6, 0) AS work_h,
    if(rank < 6, min(site_lat), NULL) AS lat,
    if(rank < 6, min(site_lon), NULL) AS lon
FROM ranked
GROUP BY equipment_id, kind, bout, day, rank
