-- One row per published plan and earlier plan that was made after its ledger was drawn up.
INSERT INTO published.stale_plans BY NAME
WITH ledgers AS (
    SELECT DISTINCT region, plan_date, scenario, follows_plan_at
    FROM published.batteries
    WHERE region = $region AND plan_date >= $plan_date
),

overtaken AS (
    SELECT
        ledgers.* EXCLUDE (follows_plan_at),
        concat_ws(
            '/', 'plans', earlier.region, earlier.plan_date, nullif(earlier.scenario, 'daily'),
            'plan.json'
        ) AS file,
        earlier.planned_at AS loaded_at,
        0 AS late_rows
    FROM ledgers
    JOIN published.runs AS earlier
        ON earlier.region = ledgers.region
        AND earlier.plan_date < ledgers.plan_date
        AND earlier.scenario IN ('daily', ledgers.scenario)
        AND earlier.planned_at > coalesce(ledgers.follows_plan_at, '-infinity')
)

SELECT * FROM overtaken ANTI JOIN published.stale_plans USING (region, plan_date, scenario, file)
