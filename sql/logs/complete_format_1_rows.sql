-- The readers of format 1 found fewer signals. A row that now comes with more is the same row.
UPDATE raw_logs AS stored
SET ignition = new_rows.ignition,
    speed_mph = new_rows.speed_mph,
    engine_h = new_rows.engine_h,
    idle_h = new_rows.idle_h,
    soc_pct = new_rows.soc_pct,
    start_soc_pct = new_rows.start_soc_pct
FROM new_rows
WHERE stored.logged_at BETWEEN $first_at AND $last_at
    AND stored.file_id IN (SELECT file_id FROM log_files WHERE path IS NULL)
    AND stored.equipment_id = new_rows.equipment_id::VARCHAR
    AND stored.logged_at = new_rows.logged_at
    AND stored.stop_at IS NOT DISTINCT FROM new_rows.stop_at
    AND stored.lat IS NOT DISTINCT FROM new_rows.lat
    AND stored.lon IS NOT DISTINCT FROM new_rows.lon
    AND coalesce(stored.ignition, new_rows.ignition) IS NOT DISTINCT FROM new_rows.ignition
    AND coalesce(stored.speed_mph, new_rows.speed_mph) IS NOT DISTINCT FROM new_rows.speed_mph
    AND coalesce(stored.engine_h, new_rows.engine_h) IS NOT DISTINCT FROM new_rows.engine_h
    AND coalesce(stored.idle_h, new_rows.idle_h) IS NOT DISTINCT FROM new_rows.idle_h
    AND coalesce(stored.soc_pct, new_rows.soc_pct) IS NOT DISTINCT FROM new_rows.soc_pct
