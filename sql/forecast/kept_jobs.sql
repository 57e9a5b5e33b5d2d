-- One row per job that the region's earlier daily plans knew, as its own night's plan knew it.
SELECT equipment_id, start_at, end_at, is_timed, lat, lon
FROM published.jobs
WHERE region = $region AND scenario = 'daily' AND plan_date < $plan_date
    AND end_at > $earliest_at
    AND start_at < $cutoff_at - to_days(($plan_date - plan_date - 1)::INTEGER)
    AND start_at >= $cutoff_at - to_days(($plan_date - plan_date)::INTEGER)
