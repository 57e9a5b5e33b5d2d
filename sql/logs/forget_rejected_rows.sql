-- A file that has grown is read again, but each fault is listed once, under its latest version.
DELETE FROM rejected_rows AS stored
USING new_rows
WHERE (stored.file, stored.line, stored.reason) = (new_rows.file, new_rows.line, new_rows.reason)
    AND stored.equipment_id IS NOT DISTINCT FROM new_rows.equipment_id
    AND stored.logged_at IS NOT DISTINCT FROM new_rows.logged_at
