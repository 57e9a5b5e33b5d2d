-- The one row of a joined file.
CREATE OR REPLACE TEMP TABLE packed AS
SELECT
    $file_id AS file_id,
    $file AS file,
    $sha256 AS sha256,
    $path AS path,
    max(loaded_at) AS loaded_at,
    max(reading) AS reading,
    max(format) AS format,
    sum(rows_kept) AS rows_kept,
    (SELECT count(*) FROM repeated_logs WHERE file_id = $file_id) AS rows_known,
    min(first_at) AS first_at,
    max(last_at) AS last_at
FROM log_files
WHERE log_files.file_id IN (SELECT part_id FROM new_rows)
