-- One row per published plan of the region's earlier nights: the daily ones and the scenario's.
SELECT scenario, plan_date, planned_at
FROM published.runs
WHERE region = $region AND plan_date < $plan_date AND scenario IN ('daily', $scenario)
