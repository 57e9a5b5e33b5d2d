-- The last sighting of each machine and day, unless an overlapping file gave the same.
INSERT INTO machine_days BY NAME
SELECT new_rows.*
FROM new_rows
ANTI JOIN machine_days AS stored
    ON stored.equipment_id = new_rows.equipment_id
    AND stored.logged_at IS NOT DISTINCT FROM new_rows.logged_at
    AND stored.lat IS NOT DISTINCT FROM new_rows.lat
