-- Names and vendor ids, under their machines' new ids.
UPDATE machine_names AS names
SET equipment_id = decided.machine
FROM new_rows AS decided
WHERE decided.machine <> decided.equipment_id
    AND (decided.equipment_id, decided.name, decided.vendor_id, decided.feed)
    IS NOT DISTINCT FROM (names.equipment_id, names.name, names.vendor_id, names.feed)
