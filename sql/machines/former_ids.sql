-- One row per id that may have passed from one machine to another, and machine that has borne it.
WITH borne AS (
    SELECT
        unnest([name, vendor_id, name || ' (' || vendor_id || ')']) AS id,
        equipment_id,
        names.first_at,
        coalesce(loaded_at, to_timestamp(0)) AS loaded_at
    FROM machine_names AS names
    LEFT JOIN log_files USING (file_id)
)

SELECT
    id,
    equipment_id,
    min(loaded_at) AS loaded_at,
    coalesce(min(first_at), to_timestamp(0)) AS first_at
FROM borne
WHERE id IS NOT NULL
GROUP BY id, equipment_id
QUALIFY bool_or(id <> equipment_id) OVER (PARTITION BY id)
ORDER BY ALL
