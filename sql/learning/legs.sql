-- One row per planned drive that leads to a stop straight from the depot or the stop before.
WITH visits AS (
    SELECT
        *,
        lag(client_id) OVER route AS previous_id,
        lag(end_at) OVER route AS previous_end_at
    FROM published.stops
    WHERE region = $region AND scenario = 'daily' AND plan_date >= $first_date
    WINDOW route AS (PARTITION BY plan_date, vehicle_id ORDER BY sequence)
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
    -- A named site has its own parking time and gate, and a break is no part of a drive.
    AND NOT EXISTS (
        FROM published.sites
        WHERE (sites.region, sites.plan_date, sites.scenario, sites.site)
            = (visits.region, visits.plan_date, visits.scenario, visits.site)
    )
    AND NOT EXISTS (
        FROM published.breaks
        WHERE (breaks.region, breaks.plan_date, breaks.scenario, breaks.vehicle_id)
            = (visits.region, visits.plan_date, visits.scenario, visits.vehicle_id)
            AND breaks.start_at < visits.start_at
            AND breaks.end_at > coalesce(previous_end_at, legs.depart_at)
    )
