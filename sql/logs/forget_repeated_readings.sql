-- The rows that a file about to be read anew had in common with its earlier versions.
DELETE FROM raw_logs AS stored
USING repeated_logs AS repeated
WHERE list_contains($file_ids, repeated.file_id)
    AND stored.file_id IN (SELECT file_id FROM log_files WHERE file = $file AND reading <> $reading)
    AND (stored.equipment_id, stored.logged_at) = (repeated.equipment_id, repeated.logged_at)
