-- A file whose contents are loaded under another name.
INSERT INTO skipped_files BY NAME
SELECT DISTINCT $file AS file, sha256, 'copy' AS reason
FROM log_files
WHERE sha256 = $sha256 AND log_files.file <> $file
