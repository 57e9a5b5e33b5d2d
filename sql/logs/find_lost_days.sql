-- One row per machine and UTC day whose last sighting goes with the given files.
CREATE OR REPLACE TEMP TABLE lost_days AS
SELECT DISTINCT equipment_id, logged_at::DATE AS day
FROM machine_days
WHERE list_contains($file_ids, file_id)
