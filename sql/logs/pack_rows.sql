-- The rows of a joined file's parts become its own.
UPDATE {table} AS stored
SET file_id = $file_id, line = stored.line + parts.lines_before
FROM new_rows AS parts
WHERE stored.file_id = parts.part_id
