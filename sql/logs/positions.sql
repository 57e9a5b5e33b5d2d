-- One row per stored machine and slot of time in a span: where it was.
SELECT
    equipment_id,
    floor(epoch(logged_at) / $slot_s)::BIGINT AS slot,
    avg(lat) AS lat,
    avg(lon) AS lon
FROM raw_logs
WHERE raw_logs.lat IS NOT NULL
    AND logged_at BETWEEN $first_at::TIMESTAMPTZ - to_seconds($slot_s)
        AND $last_at::TIMESTAMPTZ + to_seconds($slot_s)
GROUP BY ALL
