-- One row per charge in the published plans of earlier nights: the daily ones and the scenario's.
SELECT
    client_id,
    scenario,
    plan_date,
    epoch(stops.start_at) / 3600 AS start_h,
    epoch(stops.end_at) / 3600 AS end_h,
    stops.energy_kwh,
    clients.lat,
    clients.lon
FROM published.stops
LEFT JOIN published.clients USING (region, plan_date, scenario, client_id)
WHERE plan_date < $plan_date AND scenario IN ('daily', $scenario) AND stops.end_at > $earliest_at
ORDER BY client_id, start_h, scenario
