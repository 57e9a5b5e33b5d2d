-- One row per machine that two regions' daily plans of a night both charge, or that one has let go
-- and no other has taken.
WITH plans AS (
    SELECT region, plan_date, scenario, planned_at FROM runs
    WHERE plan_date = $plan_date AND scenario = 'daily'
        AND list_contains(
            json_extract_string(
                (SELECT arg_max(settings, planned_at) FROM runs WHERE plan_date = $plan_date),
                '$.regions[*].name'
            ),
            region
        )
),

listed AS (
    SELECT region, planned_at, client_id AS equipment_id, 'charged' AS state
    FROM clients JOIN plans USING (region, plan_date, scenario)
    UNION ALL
    SELECT region, planned_at, equipment_id, if(contains(detail, $moved_away), 'let go', 'left out')
    FROM excluded JOIN plans USING (region, plan_date, scenario)
    -- The charge that such a plan counted on may since have been cut short.
    WHERE NOT coalesce(contains(detail, $elsewhere), false)
)

SELECT
    equipment_id,
    list(region ORDER BY planned_at) FILTER (state = 'charged') AS charged_in,
    min(region) AS left_region
FROM listed
GROUP BY equipment_id
HAVING count_if(state = 'charged') > 1 OR bool_and(state = 'let go')
ORDER BY equipment_id
