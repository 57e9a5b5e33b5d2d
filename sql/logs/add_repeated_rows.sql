-- The file's rows that are in raw_logs under another file.
INSERT INTO repeated_logs BY NAME
WITH added AS (
    SELECT struct_pack(*COLUMNS(* EXCLUDE (file_id, line))) AS facts
    FROM raw_logs
    WHERE logged_at BETWEEN $first_at AND $last_at
        AND file_id = (SELECT any_value(file_id) FROM new_rows)
),

given AS (
    SELECT *, struct_pack(*COLUMNS(* EXCLUDE (file_id, line))) AS facts
    FROM (SELECT * REPLACE (equipment_id::VARCHAR AS equipment_id) FROM new_rows)
)

SELECT given.* EXCLUDE (facts)
FROM given
ANTI JOIN added ON added.facts IS NOT DISTINCT FROM given.facts
ORDER BY logged_at, line
