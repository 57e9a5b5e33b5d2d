-- The given files' rows that an heir takes over.
DELETE FROM raw_logs
WHERE rowid IN (
    SELECT going.row_id
    FROM (
        SELECT rowid AS row_id, struct_pack(*COLUMNS(* EXCLUDE (file_id, line))) AS facts
        FROM raw_logs
        WHERE list_contains($file_ids, file_id)
    ) AS going
    SEMI JOIN (SELECT struct_pack(*COLUMNS(* EXCLUDE (file_id, line))) AS facts FROM heirs) AS heir
        ON heir.facts IS NOT DISTINCT FROM going.facts
)
