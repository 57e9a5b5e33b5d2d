-- One row per published plan and earlier plan that was made after its ledger was drawn up. Another
-- region's plan counts if it charges one of the ledger's machines, or did so before it was replaced.
INSERT INTO published.stale_plans BY NAME
WITH ledgers AS (
    SELECT
        region,
        plan_date,
        scenario,
        equipment_id,
        other_plans,
        coalesce(follows_plan_at, '-infinity') AS follows_plan_at,
        plan_date - coalesce((settings ->> '$.planning.history_days')::INTEGER, 0) AS history_from
    FROM published.batteries
    JOIN published.runs USING (region, plan_date, scenario)
    WHERE plan_date >= $plan_date
),

-- Either plan may know a machine by a former name.
aliases AS (
    SELECT DISTINCT one.name, other.name AS alias
    FROM (SELECT DISTINCT equipment_id, name FROM machine_names) AS one
    JOIN (SELECT DISTINCT equipment_id, name FROM machine_names) AS other USING (equipment_id)
),

charges AS (
    SELECT region, plan_date, scenario, unnest([client_id, alias]) AS equipment_id
    FROM published.stops
    LEFT JOIN aliases ON name = client_id
    WHERE plan_date > (SELECT min(history_from) FROM ledgers)
),

overtaken AS (
    SELECT DISTINCT
        ledgers.region,
        ledgers.plan_date,
        ledgers.scenario,
        concat_ws(
            '/', 'plans', earlier.region, earlier.plan_date, nullif(earlier.scenario, 'daily'),
            'plan.json'
        ) AS file,
        earlier.planned_at AS loaded_at,
        0 AS late_rows
    FROM ledgers
    JOIN published.runs AS earlier
        ON earlier.plan_date < ledgers.plan_date
        AND earlier.scenario IN ('daily', ledgers.scenario)
        AND earlier.planned_at > ledgers.follows_plan_at
    WHERE $region IN (ledgers.region, earlier.region) AND (
        earlier.region = ledgers.region
        OR list_contains(string_split(other_plans, '; '), earlier.region || ' ' || earlier.plan_date)
        OR earlier.plan_date > history_from AND EXISTS (
            FROM charges
            WHERE (charges.region, charges.plan_date, charges.scenario, charges.equipment_id)
                = (earlier.region, earlier.plan_date, earlier.scenario, ledgers.equipment_id)
        )
    )
)

SELECT * FROM overtaken ANTI JOIN published.stale_plans USING (region, plan_date, scenario, file)
