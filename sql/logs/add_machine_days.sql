-- The last sighting of each machine and day, unless an overlapping file gave the same position.
INSERT INTO machine_days BY NAME
SELECT new_rows.*
FROM new_rows
ANTI JOIN machine_days AS stored USING (equipment_id, logged_at, lat)
