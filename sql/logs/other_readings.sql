-- One row per earlier load of the same contents, or of a version that grew into them.
WITH same AS (
    SELECT file_id FROM log_files
    WHERE sha256 = $sha256 OR ($is_table AND file = $file AND reading <> $reading)
)

FROM log_files WHERE file_id IN (FROM same) OR grew_into IN (FROM same)
