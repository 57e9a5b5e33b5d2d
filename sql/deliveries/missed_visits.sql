-- One row per visit of an earlier night that a replan was told gave nothing, as its sheet had it.
SELECT
    region AS night_region,
    plan_date AS night_date,
    client_id AS equipment_id,
    vehicle_id,
    any_value(runs.planned_at) AS planned_at,
    arg_max(sheet.arrive_at, revision) AS planned_arrive_at,
    arg_max(sheet.start_at, revision) AS planned_start_at,
    arg_max(sheet.end_at, revision) AS planned_end_at,
    arg_max(sheet.energy_kwh, revision) AS planned_kwh
FROM published.missed_visits
JOIN published.runs USING (region, plan_date, scenario)
JOIN published.replans USING (region, plan_date, scenario)
JOIN published.replaced_stops AS sheet USING (region, plan_date, scenario, vehicle_id, client_id)
WHERE plan_date BETWEEN $first_date AND $last_date
    AND replanned_at = reported_at
    AND revision = replaced_revision
GROUP BY 1, 2, 3, 4
ORDER BY 1, 2, 3, 4
