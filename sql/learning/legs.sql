-- One row per planned drive that leads to a stop straight from the depot or the stop before.
WITH visits AS (
    SELECT
        *,
        lag(client_id) OVER (PARTITION BY plan_date, vehicle_id ORDER BY sequence) AS previous_id
    FROM published.stops
    WHERE region = $region AND scenario = 'daily' AND plan_date >= $first_date
)

SELECT
    plan_date AS night_date,
    vehicle_id,
    visits.sequence,
    legs.depart_at,
    -- Plans stored without the provider's time were timed by nothing else.
    coalesce(legs.road_h, legs.travel_h) AS road_h,
    clients.window_start_at
FROM visits
JOIN published.legs USING (region, plan_date, scenario, vehicle_id)
JOIN published.clients USING (region, plan_date, scenario, client_id)
WHERE legs.to_id = client_id
    AND (legs.from_id = previous_id OR legs.sequence = 1)
    AND legs.source = $provider
