-- One row per machine, name, vendor id and feed, over all files.
SELECT
    equipment_id,
    name,
    vendor_id,
    feed,
    min(names.first_at) AS first_at,
    max(names.last_at) AS last_at,
    arg_min(first_lat, (names.first_at, file_id)) AS first_lat,
    arg_min(first_lon, (names.first_at, file_id)) AS first_lon,
    arg_max(last_lat, (names.last_at, file_id)) AS last_lat,
    arg_max(last_lon, (names.last_at, file_id)) AS last_lon
FROM machine_names AS names
GROUP BY equipment_id, name, vendor_id, feed
ORDER BY ALL
