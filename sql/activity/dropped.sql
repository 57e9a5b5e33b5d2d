-- One row per ping with a position that is not believed.
CREATE TABLE dropped AS
SELECT
    logs.file_id,
    logs.line,
    if(instants.line IS NULL, 'conflicting_fix', 'leap') AS reason,
    logs.equipment_id,
    logs.logged_at
FROM logs
LEFT JOIN instants USING (file_id, line, equipment_id, logged_at)
ANTI JOIN fixes USING (file_id, line, equipment_id, logged_at)
WHERE logs.stop_at IS NULL AND logs.lat IS NOT NULL
