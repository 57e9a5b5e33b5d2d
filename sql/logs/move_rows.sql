-- One table's rows, under their machines' new ids.
UPDATE {table} AS stored
SET equipment_id = moves.machine
FROM moves
WHERE stored.equipment_id = moves.equipment_id
    AND (moves.file_id IS NULL OR stored.file_id = moves.file_id)
    AND (moves.first_at IS NULL OR stored.logged_at BETWEEN moves.first_at AND moves.last_at)
