-- One row per machine and day of a joined file, with a position, and one without.
CREATE OR REPLACE TEMP TABLE packed AS
SELECT * REPLACE ($file_id AS file_id)
FROM (FROM machine_days WHERE file_id IN (SELECT part_id FROM new_rows)) AS days
QUALIFY row_number() OVER (
    PARTITION BY equipment_id, logged_at::DATE, lat IS NULL
    ORDER BY logged_at DESC, days.file_id DESC
) = 1
