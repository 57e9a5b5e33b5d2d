-- One row per plan, with the figures that the command line prints.
WITH trucks AS (
    SELECT
        region,
        plan_date,
        scenario,
        string_agg(vehicles || ' ' || vehicle_type, ', ' ORDER BY battery_kwh, vehicle_type)
            AS fleet
    FROM fleet
    GROUP BY ALL
),

charged AS (
    SELECT region, plan_date, scenario, count(*) AS charged FROM clients GROUP BY ALL
),

left_out AS (
    SELECT region, plan_date, scenario, count(*) AS excluded FROM excluded GROUP BY ALL
)

SELECT
    runs.* EXCLUDE (settings),
    costs.* EXCLUDE (region, plan_date, scenario),
    coalesce(trucks.fleet, 'none') AS fleet,
    coalesce(charged.charged, 0) AS charged,
    coalesce(left_out.excluded, 0) AS excluded
FROM runs
JOIN costs USING (region, plan_date, scenario)
LEFT JOIN trucks USING (region, plan_date, scenario)
LEFT JOIN charged USING (region, plan_date, scenario)
LEFT JOIN left_out USING (region, plan_date, scenario)
