-- One row per source and machine: when the source has told of it, up to the cut-off.
WITH heard AS (
    SELECT file_id, equipment_id, least(coalesce(stop_at, logged_at), $cutoff_at) AS heard_at
    FROM raw_logs
    WHERE logged_at BETWEEN $since_at AND $cutoff_at
)

SELECT
    source,
    is_feed,
    equipment_id,
    max(heard_at) AS newest_at,
    max(max(heard_at)) OVER (PARTITION BY equipment_id) AS newest_anywhere_at,
    max(heard_at) FILTER (heard_at <= $week_ago_at) AS newest_week_ago_at,
    list(DISTINCT file_id) AS file_ids,
    list(DISTINCT epoch_us(heard_at) // 86400000000) AS days
FROM heard
JOIN sources USING (file_id)
GROUP BY source, is_feed, equipment_id
