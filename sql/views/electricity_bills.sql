-- assets/publication/views.py says what each row and column is.
-- Each plan bills the whole month, with every night that is planned, so the newest plan's is whole.
CREATE VIEW electricity_bills AS
SELECT
    region,
    scenario,
    depot_id,
    name,
    month,
    tariff,
    energy_kwh,
    peak_kw,
    energy_usd,
    demand_usd,
    fixed_usd,
    total_usd,
    count(*) OVER (PARTITION BY region, scenario, depot_id, month) AS nights
FROM yard_bills
JOIN (SELECT region, plan_date, scenario, planned_at FROM runs) AS plans
    USING (region, plan_date, scenario)
ANTI JOIN superseded_plans USING (region, plan_date, scenario)
WHERE scenario NOT IN ('peak', 'typical')
QUALIFY row_number() OVER (
    PARTITION BY region, scenario, depot_id, month ORDER BY planned_at DESC, plan_date DESC
) = 1
ORDER BY region, scenario, month, depot_id
