-- One row per row of the given files that another file holds too, as the first such file has it.
CREATE OR REPLACE TEMP TABLE heirs AS
WITH going AS (
    SELECT struct_pack(*COLUMNS(* EXCLUDE (file_id, line))) AS facts
    FROM raw_logs
    WHERE list_contains($file_ids, file_id)
),

repeated AS (
    SELECT *, struct_pack(*COLUMNS(* EXCLUDE (file_id, line))) AS facts
    FROM repeated_logs
    WHERE NOT list_contains($file_ids, file_id)
)

SELECT repeated.* EXCLUDE (facts)
FROM repeated
SEMI JOIN going ON going.facts IS NOT DISTINCT FROM repeated.facts
QUALIFY row_number() OVER (PARTITION BY repeated.facts ORDER BY file_id, line) = 1
