-- One row per machine and earlier night of the published ledgers: the daily one and the scenario's.
SELECT
    equipment_id,
    planned_at,
    region,
    scenario,
    plan_date,
    epoch(cutoff_at) / 3600 AS at_h,
    charge_kwh / battery_kwh AS charge_share
FROM published.batteries
JOIN published.runs USING (region, plan_date, scenario)
WHERE plan_date < $plan_date AND scenario IN ('daily', $scenario) AND cutoff_at >= $earliest_at
ORDER BY at_h, scenario, planned_at, equipment_id
