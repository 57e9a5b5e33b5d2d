-- One row per logged machine, with its names and vendor ids.
SELECT
    equipment_id,
    list_sort(list_distinct(list(DISTINCT name) || list(DISTINCT vendor_id))) AS other_ids
FROM (SELECT DISTINCT equipment_id FROM machine_days)
LEFT JOIN machine_names USING (equipment_id)
GROUP BY equipment_id
ORDER BY equipment_id
