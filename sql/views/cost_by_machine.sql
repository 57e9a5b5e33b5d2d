-- assets/publication/views.py says what each row and column is.
CREATE VIEW cost_by_machine AS
SELECT
    region,
    scenario,
    CAST(date_trunc('month', plan_date) AS DATE) AS month,
    client_id AS equipment_id,
    count(DISTINCT site) AS sites,
    count(*) FILTER (WHERE client_id IS NOT NULL AND NOT is_missed) AS charges,
    count(*) FILTER (WHERE is_missed) AS missed_visits,
    sum(energy_kwh) AS energy_kwh,
    sum(capex_usd) AS capex_usd,
    sum(total_usd) AS total_usd,
    sum(total_usd) / nullif(sum(energy_kwh), 0) AS usd_per_kwh
FROM cost_by_visit
GROUP BY 1, 2, 3, 4
ORDER BY 1, 2, 3, 10 DESC, 4
