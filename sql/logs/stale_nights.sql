-- One row per plan that late logs have made stale, newest first.
SELECT
    region,
    plan_date,
    scenario,
    sum(late_rows)::BIGINT AS late_rows,
    max(loaded_at) AS loaded_at
FROM published.stale_plans
GROUP BY ALL
ORDER BY plan_date DESC, region, scenario
