-- One row per machine and night that a daily plan lists it, charged or not. The newest plan is last.
WITH listed AS (
    SELECT region, plan_date, scenario, client_id AS equipment_id FROM published.clients
    UNION ALL
    SELECT region, plan_date, scenario, equipment_id FROM published.excluded
    WHERE reason <> 'outside_region'
)

SELECT equipment_id, plan_date, region, planned_at
FROM listed
JOIN published.runs USING (region, plan_date, scenario)
WHERE scenario = 'daily' AND plan_date <= $plan_date
ORDER BY planned_at
