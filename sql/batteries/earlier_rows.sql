-- One row per machine and earlier night of the published ledgers: the daily one and the scenario's.
SELECT
    equipment_id,
    scenario,
    plan_date,
    epoch(cutoff_at) / 3600 AS at_h,
    charge_kwh / battery_kwh AS charge_share
FROM published.batteries
WHERE plan_date < $plan_date AND scenario IN ('daily', $scenario) AND cutoff_at >= $earliest_at
ORDER BY equipment_id, at_h, scenario, region
