-- One row per file of format 1 that may have repeated rows of the given files.
FROM log_files
WHERE path IS NULL AND rows_known > 0 AND NOT list_contains($file_ids, file_id)
ORDER BY file_id
