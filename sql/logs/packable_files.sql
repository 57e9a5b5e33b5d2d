-- One row per given file that was loaded once, a while ago, and has no copy.
SELECT file, max(file_id) AS file_id, max(sha256) AS sha256
FROM log_files
ANTI JOIN skipped_files USING (sha256)
WHERE list_contains($files, file)
GROUP BY file
HAVING count(*) = 1 AND max(loaded_at) < $settled_at
