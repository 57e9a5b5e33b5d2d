-- A file that has grown is read again, but its earlier faults are listed once.
INSERT INTO rejected_rows BY NAME
SELECT new_rows.*
FROM new_rows
ANTI JOIN rejected_rows AS stored
    ON (stored.file, stored.line, stored.reason) = (new_rows.file, new_rows.line, new_rows.reason)
    AND stored.equipment_id IS NOT DISTINCT FROM new_rows.equipment_id
    AND stored.logged_at IS NOT DISTINCT FROM new_rows.logged_at
ORDER BY new_rows.line
