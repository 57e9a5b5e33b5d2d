-- One row per earlier version and machine with rows that the file lacks: any of the previous
-- version's, and those of older ones from the time that the file covers.
WITH versions AS (
    SELECT file_id, coalesce(grew_into, file_id) AS version_id FROM log_files WHERE file = $file
),

held AS NOT MATERIALIZED (
    SELECT file_id, equipment_id, logged_at, struct_pack(*COLUMNS(* EXCLUDE (file_id, line))) AS facts
    FROM (FROM raw_logs UNION ALL BY NAME FROM repeated_logs)
),

present AS NOT MATERIALIZED (
    FROM held WHERE file_id = $file_id
),

machines AS (
    SELECT equipment_id, min(logged_at) AS first_at, max(logged_at) AS last_at
    FROM present
    GROUP BY equipment_id
),

span AS (
    SELECT min(first_at) AS first_at, max(last_at) AS last_at FROM machines
),

earlier AS (
    FROM held WHERE file_id = $previous_id
    UNION ALL
    FROM held
    WHERE logged_at BETWEEN (SELECT first_at FROM span) AND (SELECT last_at FROM span)
        AND file_id IN (
            SELECT file_id FROM versions WHERE version_id NOT IN ($file_id, $previous_id)
        )
)

SELECT
    version_id AS file_id,
    earlier.equipment_id,
    count(DISTINCT earlier.facts) AS row_count,
    min(logged_at) AS first_at,
    max(logged_at) AS last_at,
    bool_and(machines.equipment_id IS NULL) AS is_gone,
    coalesce(bool_or(
        logged_at BETWEEN coalesce(machines.first_at, span.first_at)
        AND coalesce(machines.last_at, span.last_at)
    ), false) AS is_contradicted
FROM earlier
ANTI JOIN present ON present.facts IS NOT DISTINCT FROM earlier.facts
JOIN versions ON versions.file_id = earlier.file_id
LEFT JOIN machines ON machines.equipment_id = earlier.equipment_id
CROSS JOIN span
GROUP BY version_id, earlier.equipment_id
HAVING version_id = $previous_id OR is_contradicted
