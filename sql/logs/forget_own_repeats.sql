-- The rows that one part of a joined file repeated from another.
DELETE FROM repeated_logs
WHERE file_id = $file_id AND line IN (
    WITH own AS (
        SELECT struct_pack(*COLUMNS(* EXCLUDE (file_id, line))) AS facts
        FROM raw_logs
        WHERE file_id = $file_id
    ),

    repeated AS (
        SELECT line, struct_pack(*COLUMNS(* EXCLUDE (file_id, line))) AS facts
        FROM repeated_logs
        WHERE file_id = $file_id
    )

    SELECT line FROM repeated SEMI JOIN own ON own.facts IS NOT DISTINCT FROM repeated.facts
    UNION
    SELECT line FROM repeated QUALIFY row_number() OVER (PARTITION BY facts ORDER BY line) > 1
)
