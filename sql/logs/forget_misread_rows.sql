-- What versions that were read under other settings gave for a row of the file. The instant alone
-- would not do: once the zone is changed, it is another row's.
DELETE FROM raw_logs AS stored
USING new_rows
WHERE stored.file_id IN (SELECT file_id FROM log_files WHERE file = $file AND reading <> $reading)
    AND stored.equipment_id = new_rows.equipment_id::VARCHAR
    AND stored.logged_at = new_rows.logged_at
    AND stored.lat IS NOT DISTINCT FROM new_rows.lat
    AND stored.lon IS NOT DISTINCT FROM new_rows.lon
    AND new_rows.reason IS NULL
