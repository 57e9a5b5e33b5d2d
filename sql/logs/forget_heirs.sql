-- Rows that have moved to raw_logs are repeats no more.
DELETE FROM repeated_logs AS repeated
USING heirs
WHERE (repeated.file_id, repeated.line, repeated.equipment_id, repeated.logged_at)
    = (heirs.file_id, heirs.line, heirs.equipment_id, heirs.logged_at)
