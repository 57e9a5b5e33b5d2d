-- One row per file about to be taken out, machine and UTC day.
INSERT INTO withdrawn_logs BY NAME
SELECT
    file,
    equipment_id,
    min(logged_at) AS first_at,
    max(logged_at) AS last_at,
    count(*) AS row_count,
    now() AS withdrawn_at
FROM raw_logs
JOIN log_files USING (file_id)
WHERE list_contains($file_ids, file_id)
GROUP BY file, equipment_id, logged_at::DATE
