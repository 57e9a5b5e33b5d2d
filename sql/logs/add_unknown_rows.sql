-- The rows that no earlier file has added, in time order so that a night reads only its days.
INSERT INTO raw_logs BY NAME
WITH stored AS (
    FROM raw_logs WHERE logged_at BETWEEN $first_at AND $last_at
)

SELECT new_rows.*
FROM new_rows
ANTI JOIN stored
    ON stored.equipment_id = new_rows.equipment_id::VARCHAR
    AND stored.logged_at = new_rows.logged_at
    AND stored.stop_at IS NOT DISTINCT FROM new_rows.stop_at
    AND stored.lat IS NOT DISTINCT FROM new_rows.lat
    AND stored.lon IS NOT DISTINCT FROM new_rows.lon
    AND stored.start_lat IS NOT DISTINCT FROM new_rows.start_lat
    AND stored.start_lon IS NOT DISTINCT FROM new_rows.start_lon
    AND stored.ignition IS NOT DISTINCT FROM new_rows.ignition
    AND stored.speed_mph IS NOT DISTINCT FROM new_rows.speed_mph
    AND stored.engine_h IS NOT DISTINCT FROM new_rows.engine_h
    AND stored.idle_h IS NOT DISTINCT FROM new_rows.idle_h
    AND stored.soc_pct IS NOT DISTINCT FROM new_rows.soc_pct
    AND stored.start_soc_pct IS NOT DISTINCT FROM new_rows.start_soc_pct
ORDER BY new_rows.logged_at, new_rows.line
