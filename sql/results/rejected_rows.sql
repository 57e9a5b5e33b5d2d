-- One row per raw row that is not used, whether loading or cleaning set it aside.
SELECT file, line, reason, equipment_id, logged_at, file_id
FROM main.rejected_rows
UNION ALL
SELECT files.file, cleaned.line, cleaned.reason, cleaned.equipment_id, cleaned.logged_at, file_id
FROM main.cleaned_rows AS cleaned
JOIN main.log_files AS files USING (file_id)
