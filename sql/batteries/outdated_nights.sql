-- One row per region and scenario with plans that an earlier night's new plan has made stale.
SELECT region, scenario, min(plan_date) AS first_date, max(plan_date) AS last_date
FROM stale_plans
WHERE late_rows = 0 AND file LIKE 'plans/%/plan.json'
GROUP BY ALL
ORDER BY ALL
