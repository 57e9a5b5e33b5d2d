-- Files that have taken rows over now count them as their own.
UPDATE log_files AS files
SET rows_kept = rows_kept + gained.row_count,
    rows_known = greatest(0, rows_known - gained.row_count),
    first_at = least(files.first_at, gained.first_at),
    last_at = greatest(files.last_at, gained.last_at)
FROM (
    SELECT file_id, count(*) AS row_count, min(logged_at) AS first_at, max(logged_at) AS last_at
    FROM heirs
    GROUP BY file_id
) AS gained
WHERE files.file_id = gained.file_id
