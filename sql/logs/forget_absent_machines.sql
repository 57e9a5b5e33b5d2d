-- An id from format 1 is kept only while its machine has rows.
DELETE FROM machine_names
WHERE file_id IS NULL AND equipment_id NOT IN (SELECT equipment_id FROM machine_days)
