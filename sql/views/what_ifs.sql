-- assets/publication/views.py says what each row and column is.
CREATE VIEW what_ifs AS
WITH charged AS (
    SELECT region, plan_date, scenario, count(*) AS machines FROM clients GROUP BY 1, 2, 3
),

plans AS (
    SELECT
        region, plan_date, scenario, total_usd, capex_usd, owned_fleet,
        coalesce(machines, 0) AS machines
    FROM costs
    JOIN runs USING (region, plan_date, scenario)
    LEFT JOIN charged USING (region, plan_date, scenario)
)

SELECT
    tried.region,
    tried.scenario,
    tried.plan_date,
    tried.total_usd,
    -- An owned fleet's capital is in no plan, so it is left out on the other side too.
    tried.total_usd - daily.total_usd - CASE
        WHEN tried.owned_fleet OR daily.owned_fleet THEN tried.capex_usd - daily.capex_usd
        ELSE 0
    END AS extra_usd,
    tried.machines - daily.machines AS extra_charges
FROM (SELECT * FROM plans ANTI JOIN superseded_plans USING (region, plan_date, scenario)) AS tried
JOIN plans AS daily ON daily.region = tried.region AND daily.plan_date = tried.plan_date
WHERE daily.scenario = 'daily' AND tried.scenario <> 'daily'
ORDER BY 1, 2, 3
