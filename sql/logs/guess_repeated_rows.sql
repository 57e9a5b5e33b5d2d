-- Exports overlap at their start, so a file most likely repeated its machines' latest rows up to
-- its own end. Those among them that are about to go are noted as its repeats.
INSERT INTO repeated_logs BY NAME
WITH machines AS (
    SELECT equipment_id FROM machine_days WHERE file_id = $file_id
),

likeliest AS (
    FROM raw_logs
    WHERE file_id <> $file_id
        AND file_id IN (
            SELECT file_id FROM log_files
            WHERE loaded_at <= (SELECT loaded_at FROM log_files WHERE file_id = $file_id)
        )
        AND ($last_at::TIMESTAMPTZ IS NULL OR logged_at <= $last_at::TIMESTAMPTZ)
    ORDER BY equipment_id IN (FROM machines) DESC, logged_at DESC, file_id, line
    LIMIT $rows_known
)

SELECT * REPLACE ($file_id AS file_id) FROM likeliest WHERE list_contains($file_ids, file_id)
