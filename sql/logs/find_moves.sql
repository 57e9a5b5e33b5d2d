-- One row per id that changes whole, with no file; and one per file and span where an id splits.
CREATE OR REPLACE TEMP TABLE moves AS
WITH whole AS (
    SELECT equipment_id, min(machine) AS machine
    FROM new_rows
    GROUP BY equipment_id
    HAVING min(machine) = max(machine)
),

parts AS (
    SELECT
        names.equipment_id,
        decided.machine,
        coalesce(names.file_id, files.file_id) AS file_id,
        -- A file that holds only one of the parts moves whole.
        count(DISTINCT decided.machine)
            OVER (PARTITION BY names.equipment_id, names.file_id) > 1 AS is_mixed,
        if(is_mixed, names.first_at, NULL) AS first_at,
        if(is_mixed, names.last_at, NULL) AS last_at
    FROM machine_names AS names
    JOIN new_rows AS decided
        ON (decided.equipment_id, decided.name, decided.vendor_id, decided.feed)
        IS NOT DISTINCT FROM (names.equipment_id, names.name, names.vendor_id, names.feed)
    LEFT JOIN log_files AS files ON names.file_id IS NULL AND files.path IS NULL
    WHERE names.equipment_id NOT IN (SELECT equipment_id FROM whole)
)

SELECT * FROM whole WHERE machine <> equipment_id
UNION ALL BY NAME
SELECT * EXCLUDE (is_mixed) FROM parts WHERE machine <> equipment_id AND file_id IS NOT NULL
