-- The file as already loaded, unless it has been replaced since and is now put back.
FROM log_files
WHERE sha256 = $sha256
    AND reading = $reading
    AND (file <> $file OR file_id = (SELECT max(file_id) FROM log_files WHERE file = $file))
