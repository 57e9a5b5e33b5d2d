-- The ids that format 1 stored stay as they are, whatever later files call their machines.
INSERT INTO machine_names BY NAME
SELECT equipment_id, equipment_id AS name, min(logged_at) AS first_at, max(logged_at) AS last_at
FROM machine_days
GROUP BY equipment_id
