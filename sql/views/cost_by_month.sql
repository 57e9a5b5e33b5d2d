-- assets/publication/views.py says what each row and column is.
CREATE VIEW cost_by_month AS
WITH delivered AS (
    SELECT region, plan_date, scenario, count(*) AS charges, sum(energy_kwh) AS energy_kwh
    FROM stops
    GROUP BY region, plan_date, scenario
)

SELECT
    region,
    scenario,
    CAST(date_trunc('month', plan_date) AS DATE) AS month,
    count(*) AS nights,
    CAST(coalesce(sum(charges), 0) AS BIGINT) AS charges,
    coalesce(sum(energy_kwh), 0) AS energy_kwh,
    sum(capex_usd) AS capex_usd,
    sum(total_usd) AS total_usd,
    sum(total_usd) / nullif(sum(energy_kwh), 0) AS usd_per_kwh,
    sum(total_usd - capex_usd) AS running_usd,
    sum(total_usd - capex_usd) / nullif(sum(energy_kwh), 0) AS running_usd_per_kwh,
    count(*) FILTER (WHERE owned_fleet) AS nights_without_capital,
    CASE
        WHEN nights_without_capital = 0 THEN 'included'
        WHEN nights_without_capital = nights THEN 'left out'
        ELSE 'mixed'
    END AS capital
FROM costs
LEFT JOIN (SELECT region, plan_date, scenario, owned_fleet FROM runs) AS fleets
    USING (region, plan_date, scenario)
ANTI JOIN superseded_plans USING (region, plan_date, scenario)
LEFT JOIN delivered USING (region, plan_date, scenario)
GROUP BY 1, 2, 3
ORDER BY 1, 2, 3
