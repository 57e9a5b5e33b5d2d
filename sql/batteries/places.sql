-- One row per machine and quarter of an hour that it ends in another square of about 200 m.
WITH fixes AS (
    SELECT equipment_id, epoch(coalesce(stop_at, logged_at)) / 3600 AS at_h, lat, lon
    FROM raw_logs
    ANTI JOIN cleaned_rows USING (file_id, line)
    WHERE logged_at BETWEEN $earliest_at AND $cutoff_at
        AND coalesce(stop_at, logged_at) <= $cutoff_at
        AND lat IS NOT NULL
),

quarters AS (
    SELECT equipment_id, max({ 'at_h': at_h, 'lat': lat, 'lon': lon }) AS fix
    FROM fixes
    GROUP BY equipment_id, floor(at_h * 4)
),

squares AS (
    SELECT equipment_id, fix.at_h, fix.lat, fix.lon, [round(fix.lat * 500), round(fix.lon * 500)] AS square
    FROM quarters
)

SELECT equipment_id, at_h, lat, lon
FROM squares
QUALIFY square IS DISTINCT FROM lag(square) OVER (PARTITION BY equipment_id ORDER BY at_h)
ORDER BY equipment_id, at_h
