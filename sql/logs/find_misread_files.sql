-- One row per version, read under other settings, whose every position the file still holds.
CREATE OR REPLACE TEMP TABLE misread AS
WITH versions AS (
    -- No zone is further from UTC than this, while yesterday's export starts a day earlier.
    FROM log_files
    WHERE file = $file AND reading <> $reading
        AND first_at >= (SELECT min(logged_at) FROM new_rows WHERE reason IS NULL) - INTERVAL 14 HOUR
        AND last_at <= (SELECT max(logged_at) FROM new_rows WHERE reason IS NULL) + INTERVAL 14 HOUR
),

given AS (
    SELECT lat, lon, count(*) AS row_count, list(DISTINCT equipment_id::VARCHAR) AS machines
    FROM new_rows
    GROUP BY lat, lon
),

stored AS (
    SELECT file_id, path, equipment_id, lat, lon, count(*) AS row_count
    FROM raw_logs
    JOIN versions USING (file_id)
    WHERE lat IS NOT NULL
    GROUP BY ALL
),

held AS (
    SELECT file_id
    FROM stored
    LEFT JOIN given USING (lat, lon)
    GROUP BY file_id
    -- Settings can change the machine's column. An upgrade cannot, so that is a correction.
    HAVING bool_and(coalesce(
        given.row_count >= stored.row_count
        AND (path IS NOT NULL OR list_contains(machines, equipment_id)),
        false
    ))
)

SELECT file_id, rows_kept
FROM log_files
WHERE file_id IN (FROM held) AND (grew_into IS NULL OR grew_into IN (FROM held))
    OR grew_into IN (FROM held)
