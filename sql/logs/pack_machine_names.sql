-- One row per machine, name and vendor id of a joined file.
CREATE OR REPLACE TEMP TABLE packed AS
SELECT
    $file_id AS file_id,
    equipment_id,
    name,
    vendor_id,
    feed,
    min(names.first_at) AS first_at,
    max(names.last_at) AS last_at,
    arg_min(first_lat, (names.first_at, names.file_id)) AS first_lat,
    arg_min(first_lon, (names.first_at, names.file_id)) AS first_lon,
    arg_max(last_lat, (names.last_at, names.file_id)) AS last_lat,
    arg_max(last_lon, (names.last_at, names.file_id)) AS last_lon
FROM machine_names AS names
WHERE names.file_id IN (SELECT part_id FROM new_rows)
GROUP BY equipment_id, name, vendor_id, feed
