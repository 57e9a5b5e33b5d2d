-- What versions that were read under other settings gave for a machine and instant of the file.
DELETE FROM raw_logs AS stored
USING new_rows
WHERE stored.file_id IN (SELECT file_id FROM log_files WHERE file = $file AND reading <> $reading)
    AND stored.equipment_id = new_rows.equipment_id::VARCHAR
    AND stored.logged_at = new_rows.logged_at
    AND new_rows.reason IS NULL
