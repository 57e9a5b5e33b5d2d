-- assets/publication/views.py says what each row and column is.
CREATE VIEW cost_by_visit AS
WITH shared AS (
    SELECT
        region, scenario, plan_date, vehicle_id, client_id, site, is_missed,
        energy_kwh, capex_usd, total_usd
    FROM cost_shares
),

-- A release before 0.3.0 stored no shares. Its routes go by energy alone, and have no sites.
older AS (
    SELECT
        region, scenario, plan_date, vehicle_id, client_id,
        coalesce(stops.energy_kwh, 0) AS energy_kwh,
        routes.total_usd AS route_usd,
        coalesce(stops.energy_kwh / nullif(routes.energy_kwh, 0), 1) AS share
    FROM routes
    LEFT JOIN stops USING (region, scenario, plan_date, vehicle_id)
    ANTI JOIN cost_shares USING (region, scenario, plan_date)
),

visits AS (
    SELECT * FROM shared
    UNION ALL
    SELECT
        region, scenario, plan_date, vehicle_id, client_id, NULL, FALSE, energy_kwh,
        coalesce(share * route_usd * costs.capex_usd / nullif(costs.total_usd, 0), 0),
        share * route_usd
    FROM older
    JOIN costs USING (region, scenario, plan_date)
)

SELECT * FROM visits
ANTI JOIN superseded_plans USING (region, plan_date, scenario)
ORDER BY region, scenario, plan_date, vehicle_id, client_id
